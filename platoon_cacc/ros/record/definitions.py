"""A message's definition, for a bag, from its Python class. This module needs no ROS.

The class is what was serialized. A stored definition may be that of another distribution.
"""

from __future__ import annotations

import importlib
import re
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

_SEQUENCE = re.compile(r"sequence<(?P<item>.+?)(, (?P<bound>\d+))?>")
_ARRAY = re.compile(r"(?P<item>.+?)(?P<size>\[\d+\])?")
_IN_MSG_FILES = {"boolean": "bool", "octet": "byte", "float": "float32", "double": "float64"}


def definition_of(kind: Any) -> tuple[str, Typestore]:
    """Its full name, and a store that has it and all that it holds."""
    store = get_typestore(Stores.EMPTY)
    name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    waiting = {name: kind}
    types: dict[str, Any] = {}
    while waiting:
        full_name, each = waiting.popitem()
        lines = []
        for field, text in each.get_fields_and_field_types().items():
            item, suffix = _split(text)
            package, nested, short = item.partition("/")
            if nested and (inner := f"{package}/msg/{short}") not in types:
                waiting[inner] = getattr(importlib.import_module(f"{package}.msg"), short)
            item = re.sub(r"<(\d+)>", r"<=\1", _IN_MSG_FILES.get(item, item))
            lines.append(f"{item}{suffix} {field}\n")
        types |= get_types_from_msg("".join(lines), full_name)
    store.register(types)
    return name, store


def _split(text: str) -> tuple[str, str]:
    """A field's type as that of one item, and the brackets that a .msg file puts after it."""
    if found := _SEQUENCE.fullmatch(text):
        return found["item"], f"[<={found['bound']}]" if found["bound"] else "[]"
    found = _ARRAY.fullmatch(text)
    assert found is not None
    return found["item"], found["size"] or ""
