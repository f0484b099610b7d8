"""What a log offers, whatever its format, and what each name says that it holds."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.declare import Settings, same_as, setting
from platoon_cacc.data.description import Description
from platoon_cacc.data.tables.names import Name

SENSORS = ("speed", "acceleration", "gap", "gap_rate")


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{words.replace(' ', '|').replace('_', ' ')})\b")


_COMMAND = _any_of(
    r"cmd\w* \w*cmd command\w* set(?:point)? sp des(?:ired)? req(?:uest(?:ed)?)? demand(?:ed)? "
    r"ref(?:erence)? target wanted input actuators? soll\w* [av](?:ref|des|set) u"
)
_QUANTITIES = {
    "gap_rate": _any_of(r"(?:gap|range)_?rate rel(?:ative)?_(?:speed|vel\w*) v_?rel"),
    "acceleration": _any_of(r"(?:cmd)?accel\w* acc ax? a(?:ego|cmd|ref|des|set) \w*beschleunigung"),
    "speed": _any_of(
        r"(?:cmd)?(?:speed|vel\w*) spd vx? v(?:ego|cmd|ref|des|set) \w*geschwindigkeit"
    ),
    "gap": _any_of("gap range spacing clearance abstand (?:lead|front)_dist(?:ance)?"),
}
_SOMETHING_ELSE = _any_of(
    "[av]?[yz] lat(?:eral)? vertical angular yaw steer(?:ing)? heading pedal throttle jerk motor "
    "engine rpm servo wind covariance variance std limit max min err(?:or)? type mode valid "
    "defined header seq count(?:er)? id pose orientation time view"
)
_ANOTHER_CAR = _any_of("lead(?:er|ing)? preceding predecessor front ahead")
_ENGAGED = re.compile(
    r"(?:.* )?engaged?|(?:(?:is|dbw|c?acc|control(?:ler|s)?|cruise|auto\w*) )?(?:enabled?|active)"
    r"|auto(?:nomous)?"
)
_TAKEN_OVER = re.compile(r"(?:is |driver )?(?:override(?: active)?|disengaged|manual|takeover)")


def _name(what: str) -> Any:
    return setting(None, "", f"The column, topic or file of {what}.")


@dataclass(frozen=True)
class Wanted(Settings):
    """What a user can say about a log. A topic's field or a file's column follows a colon."""

    command: str | None = _name("the commanded acceleration or speed")
    acceleration: str | None = _name("the measured acceleration")
    speed: str | None = _name("the measured speed")
    engaged: str | None = _name("a flag that is true while the vehicle follows the command")
    gap: str | None = _name("the measured gap")
    gap_rate: str | None = _name("the measured rate of the gap")
    vehicle: int | None = setting(None, "", "Which vehicle of a recorded platoon.", 0, 1e6)
    speed_unit: str | None = same_as(Description, "speed_unit")
    time_column: str | None = same_as(Description, "time_column")
    time_unit: str | None = same_as(Description, "time_unit")
    sample_period: float | None = same_as(Description, "sample_period")


@dataclass(frozen=True)
class Channel:
    """A column of a table, or a field of a topic. `group` is the topic, or a folder's file."""

    group: str
    field: str
    index: int = 0  # of the column
    hint: str = ""  # words that its message type adds to the group's

    @property
    def name(self) -> str:
        return ":".join(filter(None, (self.group, self.field)))

    @cached_property
    def _words(self) -> tuple[str, str]:
        group = re.sub(r"\.\w+$", "", self.group).replace("/", " ")
        return Name(self.field).words, Name(f"{group} {self.hint}").words

    @cached_property
    def quantity(self) -> str | None:
        """One of SENSORS, by the field's name or else the group's; None if neither says."""
        own, group = self._words
        if re.search(r"/\s*s(ec)?\s*(\^?2|²)|\bmps2|\bms-2", self.field):
            return "acceleration"
        own = re.sub(r"\btwist\b", "speed", own)
        bare = own in ("data", "value", "x", "linear x", "vector x") or not own
        for words in (own, group)[: 1 + bare]:
            # In acc_speed, acc is the cruise control.
            for text in (re.sub(r"\bacc\b", "", words), words):
                for quantity, pattern in _QUANTITIES.items():
                    if pattern.search(text):
                        return quantity
        by_unit = own == "linear x" or Name(self.field).speed_rank is not None
        return "speed" if by_unit else None

    @cached_property
    def role(self) -> str | None:
        """The key of `Wanted` that it seems to be, or "taken_over"."""
        own, group = self._words
        last = Name(self.group.rpartition("/")[2].partition(".")[0]).words
        flag = last if own in ("data", "value") else own
        if _TAKEN_OVER.fullmatch(flag):
            return "taken_over"
        if _ENGAGED.fullmatch(flag):
            return "engaged"
        if _SOMETHING_ELSE.search(own) or _SOMETHING_ELSE.search(last):
            return None
        if self.quantity in ("gap", "gap_rate"):
            return None if _COMMAND.search(own) else self.quantity
        if _ANOTHER_CAR.search(own) or _ANOTHER_CAR.search(last):
            return None
        if _COMMAND.search(own) or (_COMMAND.search(group) and "meas" not in own):
            plain = not _COMMAND.sub("", own).strip() or own in ("data", "value")
            return "command" if self.quantity or plain else None
        return self.quantity


@dataclass(frozen=True)
class Series:
    """One signal in SI. `age` is how old a value was when it was logged, where that shows."""

    name: str
    time: Array  # s, rising
    value: Array  # NaN where there is none
    stamp: Array | None = None  # s, on whatever clock its sender has
    age: float | None = None
    own_times: bool = True  # or else those of a table's rows
    how: str = ""  # what was understood of it


@dataclass(frozen=True)
class CarLog:
    """The command is NaN while disengaged. `sensors` has those of SENSORS that were found."""

    command: Series
    commands_speed: bool
    sensors: Mapping[str, Series]
    notes: tuple[str, ...]
    known_sensor: Mapping[str, float] = field(default_factory=dict)  # a scenario's `sensor` keys
    every_command: bool = False  # or else it may have changed between two samples


class Source(Protocol):
    channels: list[Channel]

    @property
    def notes(self) -> list[str]: ...

    def read(self, wanted: Sequence[tuple[Channel, str]]) -> list[Series]:
        """Each channel as the given quantity: one of SENSORS, "flag", or "" for as it stands."""
