"""The names of the topics and nodes that belong to the platoon as a whole."""

STATE = "/platoon/state"
SETTINGS = "/platoon/settings"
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
