"""The car file: one vehicle's response and sensors, as `identify` measured them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from platoon_cacc.core.control.settings import SensorModel
from platoon_cacc.core.declare import SettingError, declarations
from platoon_cacc.scenario.document import Entry, build, check_version, read_document, typed
from platoon_cacc.scenario.dump import yaml_text
from platoon_cacc.scenario.model import SECTIONS
from platoon_cacc.scenario.names import user_path

FORMAT_VERSION = 2  # written only with a range for the gain
RANGED = ("tau", "actuator_delay", "gain")
_SECTIONS = ("vehicle", "sensor")
# Car files have always been able to hold `fails_at`.
_SIMULATED = declarations(SECTIONS["sensor"]).keys() - {*declarations(SensorModel), "fails_at"}


@dataclass(frozen=True)
class CarFile:
    """`sections` has "vehicle" and "sensor", with a scenario's keys: only those that are given."""

    path: Path
    sections: Mapping[str, Mapping[str, Entry]]
    ranges: Mapping[str, tuple[float, float]]

    def values(self, section: str) -> dict[str, float]:
        entries = self.sections[section].items()
        return {key: typed(float, e, key) for key, e in entries if e.value is not None}


def read_car(name: str | Path, beside: Path | None = None) -> CarFile:
    """Read a car file. A relative path starts from `beside`."""
    path = (beside or Path()) / user_path(name)
    top = read_document(path).mapping("a car file")
    check_version(top, FORMAT_VERSION)
    top = Entry(top, str(path)).mapping("a car file", (*_SECTIONS, "ranges"))
    absent = Entry(None, str(path))
    sections = {key: top.get(key, absent).mapping(key) for key in _SECTIONS}
    for key, entry in sections["sensor"].items():
        if key in _SIMULATED:
            raise entry.error(f"sensor.{key} is a simulated fault, so it belongs in a scenario")
    for key, entries in sections.items():
        build(SECTIONS[key], entries, key, str(path))
    spans = top.get("ranges", absent).mapping("ranges", RANGED)
    for key in ("tau", "actuator_delay", *spans):
        if key not in sections["vehicle"]:
            raise top.get("vehicle", absent).error(f"vehicle.{key} is missing")
    ranges = {key: _range(key, entry, sections["vehicle"][key]) for key, entry in spans.items()}
    return CarFile(path, sections, ranges)


def _range(key: str, entry: Entry, nominal: Entry) -> tuple[float, float]:
    ends = typed(tuple[float, ...], entry, f"ranges.{key}")
    if len(ends) != 2 or ends[0] > ends[1]:
        raise entry.error(f"ranges.{key} must be [low, high]")
    try:
        low, high = map(declarations(SECTIONS["vehicle"])[key].checked, ends)
    except SettingError as error:
        raise entry.error(f"ranges.{error}") from None
    if not low <= (value := typed(float, nominal, key)) <= high:
        raise entry.error(f"ranges.{key} must hold vehicle.{key}, which is {value:g}")
    return low, high


def car_text(
    vehicle: Mapping[str, float],
    sensor: Mapping[str, float],
    ranges: Mapping[str, tuple[float, float]],
    comment: str = "",
) -> str:
    """The file that `read_car` reads. An empty section is left out."""
    content = {
        "vehicle": {key: float(value) for key, value in vehicle.items()},
        "sensor": {key: float(value) for key, value in sensor.items()},
        "ranges": {key: [float(end) for end in ends] for key, ends in ranges.items()},
    }
    filled = {name: part for name, part in content.items() if part}
    return yaml_text(
        {"format_version": FORMAT_VERSION if "gain" in ranges else 1, **filled}, comment
    )
