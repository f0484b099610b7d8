"""Finds message types and their fields by name, and says what is wrong with a name."""

from __future__ import annotations

import difflib
import importlib
import re
from collections.abc import Iterator
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.document import Entry, typed

_STEP = re.compile(r"(\w+)(?:\[(\d+)\])?")
_LIST = re.compile(r"sequence<([^,>]+).*>|(.+)\[\d+\]")
_INTEGER = re.compile(r"(u?)int(\d+)")
_FLOATS = ("float", "double")


def message_type(name: str, setting: str) -> Any:
    """The class for a name such as nav_msgs/msg/Odometry."""
    package, *_, short = name.split("/")
    try:
        module = importlib.import_module(f"{package}.msg")
    except ImportError:
        raise InputError(
            f"{setting}: the package {package} is not installed, or its workspace is not sourced"
        ) from None
    known = [each for each, kind in vars(module).items() if hasattr(kind, "SLOT_TYPES")]
    if short not in known:
        raise InputError(f"{setting}: {package} has no message {short}{_hint(short, known)}")
    return getattr(module, short)


class Field:
    """One plain value inside a message type, such as twist.twist.linear.x or data[0]."""

    def __init__(self, message: Any, path: str, setting: str) -> None:
        self.path, self._setting = path, setting
        self._steps: list[str | int] = []
        kind = ""
        for name, index in _STEP.findall(path):
            fields = message.get_fields_and_field_types() if message else {}
            if name not in fields:
                owner = message.__name__ if message else f"the {kind} before it"
                raise InputError(f"{setting}: {owner} has no field {name!r}{_hint(name, fields)}")
            kind, listed = fields[name], _LIST.fullmatch(fields[name])
            if bool(listed) != bool(index):
                problem = f"is a list; write {name}[0]" if listed else "is not a list"
                raise InputError(f"{setting}: {name} {problem}")
            self._steps += [name, int(index)] if listed else [name]
            kind = (listed[1] or listed[2]) if listed else kind
            message = message_type(kind, setting) if "/" in kind else None
        if message is not None:
            inner = ", ".join(message.get_fields_and_field_types())
            raise InputError(f"{setting}: {path} is a whole {kind}; add one of {inner}")
        self._kind, self._limits = kind, None
        if whole := _INTEGER.fullmatch(kind):
            span = 2 ** int(whole[2])
            self._limits = (0, span - 1) if whole[1] else (-span // 2, span // 2 - 1)

    def numeric(self, signed: bool = False) -> Field:
        if self._kind not in _FLOATS and self._limits is None:
            raise InputError(f"{self._setting}: {self.path} is a {self._kind}, not a number")
        if signed and self._limits is not None and self._limits[0] == 0:
            raise InputError(f"{self._setting}: {self.path} is a {self._kind}, which has no sign")
        return self

    def always_there(self, blank: Any) -> Field:
        try:
            self.read(blank)
        except IndexError:
            raise InputError(
                f"{self._setting}: {self.path} is in a list that may be shorter"
            ) from None
        return self

    def parsed(self, text: str) -> Any:
        """A value from a file, as this field's own type."""
        kinds = {"boolean": bool, "float": float, "double": float}
        kind = int if self._limits else kinds.get(self._kind, str)
        if kind is str and "string" not in self._kind:
            raise InputError(
                f"{self._setting}: {self.path} is a {self._kind}; that is not supported"
            )
        value = typed(kind, Entry(text, self._setting), self.path)
        if self._limits and not self._limits[0] <= value <= self._limits[1]:
            raise InputError(f"{self._setting}: {value} does not fit the {self._kind} {self.path}")
        return value

    def read(self, message: Any) -> Any:
        """Raises IndexError where a list is too short."""
        return _follow(message, self._steps)

    def write(self, message: Any, value: Any) -> None:
        if self._limits:
            value = min(max(round(value), self._limits[0]), self._limits[1])
        owner, last = _follow(message, self._steps[:-1]), self._steps[-1]
        if isinstance(last, int):
            owner[last] = value
        else:
            setattr(owner, last, value)

    def owners(self, message: Any) -> Iterator[Any]:
        """The message, and each message inside it on the way to this field."""
        for depth in range(len(self._steps)):
            yield _follow(message, self._steps[:depth])


def stamp_of(message: Any) -> Any:
    """The stamp in a message's header, or its own as in Autoware; None if it has neither."""
    stamp = getattr(getattr(message, "header", message), "stamp", None)
    return stamp if hasattr(stamp, "nanosec") else None


def _follow(message: Any, steps: list[str | int]) -> Any:
    for step in steps:
        message = message[step] if isinstance(step, int) else getattr(message, step)
    return message


def _hint(name: str, known: Any) -> str:
    if close := difflib.get_close_matches(name, list(known), n=1):
        return f"; did you mean {close[0]!r}?"
    return f"; it has {', '.join(known)}" if known else ""
