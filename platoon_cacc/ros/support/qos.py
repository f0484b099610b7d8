"""The quality of service of every topic, named once."""

from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

from platoon_cacc.ros.settings import HISTORY

# Every message counts. A reliable publisher also suits a best-effort subscriber.
STREAM = QoSProfile(depth=HISTORY)
# Only the newest counts. It suits any publisher, and nothing stale is sent again.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# Beacons over a real radio: never sent again, but a few that come together are all looked at.
RADIO = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# One message, kept for whoever comes later.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Nothing is lost, not even what was sent before the two ends had discovered each other.
LOCKSTEP = QoSProfile(depth=HISTORY, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Changes of state, which a subscriber that comes late may ask for too.
CHANGES = LOCKSTEP
# The same for all vehicles on one topic, where one tick may bring a message for each of them.
# DDS ignores the depth here; our executor takes that many messages at a time.
ALL_CHANGES = QoSProfile(
    history=HistoryPolicy.KEEP_ALL, depth=HISTORY, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


def lossless(lockstep: bool) -> QoSProfile:
    return LOCKSTEP if lockstep else STREAM
