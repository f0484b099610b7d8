"""The names of the topics and nodes that belong to the platoon as a whole."""

STATE = "/platoon/state"
SETTINGS = "/platoon/settings"
GUARANTEE = "/platoon/guarantee"
MARKERS = "/platoon/markers"
TURN = "/platoon/lockstep/turn"
PROGRESS = "/platoon/lockstep/progress"
RECEIPTS = "/platoon/lockstep/receipts"

NAMESPACE = "/platoon"
SIMULATOR, RELAY, RECORDER, VIEW = "simulator", "relay", "recorder", "view"


def vehicle(number: int, name: str = "") -> str:
    """A vehicle's namespace, or a name in it."""
    return f"/vehicle_{number}/{name}".rstrip("/")


def controller(number: int) -> str:
    return vehicle(number, "cacc")


def channels(number: int, motion: bool, leader: bool) -> dict[str, tuple[int, str]]:
    """What a follower listens to: for each channel its sender, and the topic on which that sends.

    The follower takes a channel on `<channel>_in`. Some laws need `motion`, and the `leader`'s.
    """
    found = {"beacon": (number - 1, vehicle(number - 1, "beacon"))}
    if motion:
        found["motion"] = (number - 1, vehicle(number - 1, "motion"))
    if leader:
        found["leader"] = (0, vehicle(0, "motion"))
    return found
