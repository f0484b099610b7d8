"""Finds the definition of a topic's type: in the bag if it is there, otherwise our own copy."""

from __future__ import annotations

import re
from functools import cache
from typing import TYPE_CHECKING

from platoon_cacc.data.shipped import share_dir

if TYPE_CHECKING:
    from rosbags.interfaces.typing import Typesdict

_HEADER = "std_msgs/Header header\n"
_VELOCITY_REPORT = _HEADER + "float32 longitudinal_velocity"
# Types that are not part of ROS itself, as far as the field that holds the speed.
_LEADING_FIELDS = {
    "ackermann_msgs/msg/AckermannDrive": (
        "float32 steering_angle\nfloat32 steering_angle_velocity\nfloat32 speed"
    ),
    "ackermann_msgs/msg/AckermannDriveStamped": _HEADER + "AckermannDrive drive",
    "autoware_vehicle_msgs/msg/VelocityReport": _VELOCITY_REPORT,
    "autoware_auto_vehicle_msgs/msg/VelocityReport": _VELOCITY_REPORT,
    "ds_dbw_msgs/msg/UlcReport": _HEADER + "uint8 cmd_type\nfloat32 vel_ref\nfloat32 vel_meas",
}


@cache
def types_of(kind: str, definition: str) -> Typesdict:
    """Parsed definitions of `kind` and all that it contains. Raises ValueError without them."""
    from rosbags.typesys import TypesysError, get_types_from_idl, get_types_from_msg

    embedded: Typesdict = {}
    try:
        if re.search(r"^\s*module \w+\s*\{", definition, re.MULTILINE):
            for part in re.split(r"^=+\nIDL: .*\n", definition, flags=re.MULTILINE):
                embedded |= get_types_from_idl(part) if part.strip() else {}
        elif definition.strip():
            embedded = get_types_from_msg(definition, kind)
    except TypesysError as error:
        raise ValueError(f"the bag's definition of {kind} cannot be parsed") from error
    types = _known_types() | embedded
    if kind not in types:
        raise ValueError(f"the bag does not hold the definition of {kind}")
    return types


@cache
def _known_types() -> Typesdict:
    from rosbags.typesys import get_types_from_msg
    from rosbags.typesys.stores.ros2_jazzy import FIELDDEFS

    types: Typesdict = dict(FIELDDEFS)
    for kind, text in (_LEADING_FIELDS | _own_definitions()).items():
        types |= get_types_from_msg(text, kind)
    return types


def _own_definitions() -> dict[str, str]:
    return {
        f"platoon_cacc/msg/{path.stem}": path.read_text(encoding="utf-8")
        for path in (share_dir() / "msg").glob("*.msg")
    }
