"""Declare a setting once: file validation, ROS parameters, flags and the reference page read it."""

from __future__ import annotations

import dataclasses
import math
import numbers
import types
import typing
from dataclasses import dataclass
from typing import Any

from platoon_cacc.core.errors import InputError


class SettingError(InputError):
    """A bad value. `name` lets the reader of a file add the line on which it stood."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(name, problem)
        self.name = name
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.name} {self.problem}"


@dataclass(frozen=True)
class Declaration:
    """One setting. `kind` is its type without `| None`, which `optional` records."""

    name: str
    kind: Any
    optional: bool
    default: Any
    unit: str
    meaning: str
    low: float | None
    high: float | None
    choices: tuple[str, ...]

    def range_text(self) -> str:
        if self.choices:
            return ", ".join(self.choices)
        return "" if self.low is None else f"{self.low:.10g} to {self.high:.10g}"

    def checked(self, value: Any) -> Any:
        """Return `value` as the declared type, so that 0 becomes 0.0, or raise SettingError."""
        if value is None and self.optional:
            return None
        if self.kind in (int, float):
            return self._checked_number(value)
        if self.kind in (bool, str) and not isinstance(value, self.kind):
            wanted = "true or false" if self.kind is bool else "text"
            raise SettingError(self.name, f"must be {wanted}, not {value!r}")
        if not self.choices:
            return value
        for choice in self.choices:
            if choice.lower() == value.lower():
                return choice
        raise SettingError(self.name, f"must be one of {self.range_text()}, not {value!r}")

    def _checked_number(self, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise SettingError(self.name, f"must be a number, not {value!r}")
        number = float(value)
        if not math.isfinite(number):
            raise SettingError(self.name, f"must be a finite number, not {number}")
        if self.kind is int and not number.is_integer():
            raise SettingError(self.name, f"must be a whole number, not {number:g}")
        if self.low is not None and self.high is not None and not self.low <= number <= self.high:
            allowed = f"{self.range_text()} {self.unit}".strip()
            raise SettingError(self.name, f"must be from {allowed}, not {number:.10g}")
        return self.kind(number)


def setting(
    default: Any,
    unit: str,
    meaning: str,
    low: float | None = None,
    high: float | None = None,
    choices: tuple[str, ...] = (),
) -> Any:
    """Declare a field of a `Settings` dataclass. Pass `REQUIRED` for no default."""
    about = {"unit": unit, "meaning": meaning, "low": low, "high": high, "choices": choices}
    return dataclasses.field(default=default, metadata=about)


REQUIRED: Any = dataclasses.MISSING


_DECLARED: dict[type, dict[str, Declaration]] = {}


def declarations(section: type) -> dict[str, Declaration]:
    """The settings of a `Settings` class by name, in the order of their declaration."""
    if section in _DECLARED:
        return _DECLARED[section]
    hints = typing.get_type_hints(section)
    found = {}
    for field in dataclasses.fields(section):
        kind = hints[field.name]
        optional = isinstance(kind, types.UnionType)
        if optional:
            kind = typing.get_args(kind)[0]
        found[field.name] = Declaration(field.name, kind, optional, field.default, **field.metadata)
    return _DECLARED.setdefault(section, found)


@dataclass(frozen=True)
class Settings:
    """Base of every group of settings. An instance cannot hold a value outside its range."""

    def __post_init__(self) -> None:
        for name, declared in declarations(type(self)).items():
            object.__setattr__(self, name, declared.checked(getattr(self, name)))
        self.validate()

    def validate(self) -> None:
        """Check the rules that tie several settings together."""


def same_as(section: type, name: str, **changes: Any) -> Any:
    """Declare a field like `section.name`, so that its unit, range and meaning stand once."""
    field = next(field for field in dataclasses.fields(section) if field.name == name)
    return setting(**{"default": field.default, **field.metadata, **changes})
