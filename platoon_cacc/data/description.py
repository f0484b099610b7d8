"""What a user can say about a file of speeds. Flags, scenarios and published layouts all use it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from platoon_cacc.core.declare import SettingError, Settings, declarations, setting
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.units import LENGTH, SPEED, TIME


def _text(meaning: str) -> Any:
    return setting(None, "", meaning)


@dataclass(frozen=True)
class Description(Settings):
    """How to read a file, where it does not say. A column is given by name, or by number from 1."""

    speed_unit: str | None = _text(f"The unit of its speeds: {SPEED.choices}.")
    speed_column: str | None = _text("Its column of speeds, or one for each car, leader first.")
    time_column: str | None = _text("Its column of times, or of frame numbers.")
    time_unit: str | None = _text(f"The unit of its times: {TIME.choices}.")
    topic: str | None = _text("In a bag, the topic of the speed, or one for each car.")
    sample_period: float | None = setting(
        None, "s", "The time from one row, or frame, to the next.", 1e-6, 3600.0
    )
    frame_rate: float | None = setting(None, "Hz", "The same as a rate.", 1e-3, 1e6)
    absolute_speed: bool | None = _text("The sign of a speed is only a direction on the map.")
    gap_column: str | None = _text("Its column of gaps, or one for each follower.")
    gap_unit: str | None = _text(f"The unit of gaps and lengths: {LENGTH.choices}.")
    gap_behind: bool | None = _text("A numbered gap lies behind the car of that number.")
    no_target: float | None = _text("The gap that stands for no car ahead, such as -1.")
    length_column: str | None = _text("The cars' lengths, if gaps run from front to front.")
    vehicle_column: str | None = _text("The column that says which car a row is of.")
    predecessor_column: str | None = _text("The column that names the car ahead.")
    position_column: str | None = _text("The distance along the road, to find the car ahead by.")
    lane_column: str | None = _text("The lane in which that distance counts.")
    order: str | None = _text("The cars to take from the vehicle column, leader first.")
    rows: str | None = _text("The rows to read: `lane=2`, `id=4,7`, `time=60..90;trip=3`.")
    sheet: str | None = _text("The sheet to read, or one for each car, leader first.")
    column_names: str | None = _text("Names for a table with no header: `time,speed,7=gap`.")
    names_row: str | None = _text("The title row that lists the cars' names from the front.")
    layout: str | None = _text(
        "CARMA, OpenACC, NGSIM, highD, Ultra-AV, Plexe, Veins, SUMO, ros2-echo or none, "
        "where its columns do not tell."
    )

    def validate(self) -> None:
        for key, quantity in {"speed_unit": SPEED, "time_unit": TIME, "gap_unit": LENGTH}.items():
            try:
                quantity.from_flag(unit := getattr(self, key))
            except InputError:
                problem = f"{unit!r} is not a known unit; use {quantity.choices}"
                raise SettingError(key, problem) from None
        if self.sample_period and self.frame_rate:
            raise SettingError("frame_rate", "and a sample period say the same; give one")
        if self.period and self.time_unit:
            raise SettingError("time_unit", "does not apply to rows or frames that are counted")

    @property
    def period(self) -> float | None:
        return 1 / self.frame_rate if self.frame_rate else self.sample_period

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value not in (None, "")}


# What bears on one car's speed, and so on a leader's trace.
LEADER_TERMS = tuple(
    key
    for key in declarations(Description)
    if not key.startswith(("gap_", "no_target", "length_", "names_row"))
)


def described(how: Mapping[str, Any]) -> Description:
    """From keyword arguments, in which a list may stand for text with commas."""
    known = declarations(Description)
    values: dict[str, Any] = {}
    for key, value in how.items():
        if key not in known:
            hint = "".join(f"; did you mean {each}?" for each in get_close_matches(key, known, 1))
            raise InputError(f"{key} is not an option for reading a file{hint}")
        if isinstance(value, Sequence) and not isinstance(value, str):
            # A column's name may hold a comma, but no line break.
            mark = ";" if key == "rows" else "\n" if key.endswith("_column") else ","
            value = mark.join(map(str, value))
        values[key] = str(value) if known[key].kind is str and type(value) is int else value
    try:
        return Description(**values)
    except SettingError as error:
        raise InputError(f"{flag(error.name)} {error.problem}") from None


def metavar(key: str) -> str:
    """What the help calls the value of a flag."""
    words = {"rows": "COLUMN=VALUE", "order": "NAMES", "column_names": "NAMES"}
    if declarations(Description)[key].kind is float:
        return "X"
    return (
        key.rpartition("_")[2].upper()
        if key.endswith(("_unit", "_column"))
        else words.get(key, "NAME")
    )


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")
