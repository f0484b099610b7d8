"""The quality of service of every topic, named once."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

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


def lossless(lockstep: bool) -> QoSProfile:
    return LOCKSTEP if lockstep else STREAM
