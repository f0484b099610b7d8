"""The driver file: one car's topics, size, limits and gains."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.adapter.settings import DriverSettings
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.document import Entry, build, check_version, read_document, typed
from platoon_cacc.scenario.load import ScenarioFile
from platoon_cacc.scenario.names import find_file

FORMAT_VERSION = 1
MAX_BASES = 8
OPTIONS = ("gains", "kp", "kd", "time_gap", "tau", "actuator_delay", "link_delay")

_AS_IN_A_SCENARIO = ("gains", "controller", "supervisor", "vehicle", "link")
_KEYS = ("format_version", "base", *declarations(DriverSettings), *_AS_IN_A_SCENARIO)
_SET_BY_GAINS = ("kp", "kd", "time_gap")
_MESSAGE_KEYS = ("field", "scale", "constants", "speed_field", "acceleration_field")


@dataclass(frozen=True)
class Car:
    """`notes` are warnings about settings that are allowed, but unlikely to be meant."""

    path: Path
    driver: DriverSettings
    setup: Setup
    notes: tuple[str, ...]


def load_car(name: str | Path, **options: Any) -> Car:
    """Read a driver file, or a shipped one by name. `options` are among OPTIONS, and beat it."""
    path = find_file(name, "drivers")
    entries = _with_bases(path, [])
    own = {key: entry for key, entry in entries.items() if key in declarations(DriverSettings)}
    driver = build(DriverSettings, own, "", str(path))
    setup = _setup(path, entries, options)
    try:
        _check_timing(driver, setup)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Car(path, driver, _with_fallback_gap(driver, setup), tuple(_notes(driver, setup)))


def _with_bases(path: Path, above: list[Path]) -> dict[str, Entry]:
    document = read_document(path)
    entries = document.mapping("a driver file")
    check_version(entries, FORMAT_VERSION)
    entries = Entry(entries, document.place).mapping("a driver file", _KEYS)
    if "gains" in entries and entries["gains"].value is not None:
        entries["gains"] = Entry(
            str(_named(entries["gains"], "gains", path)), entries["gains"].place
        )
    if (base := entries.pop("base", None)) is None:
        return entries
    below, seen = _named(base, "base", path), [*above, path.resolve()]
    if below.resolve() in seen or len(seen) > MAX_BASES:
        raise base.error(f"base leads in a circle, or through more than {MAX_BASES} files")
    return _merged(_with_bases(below, seen), entries)


def _named(entry: Entry, key: str, path: Path) -> Path:
    name = typed(str, entry, key)
    try:
        return find_file(name, "drivers" if key == "base" else key, path.parent).absolute()
    except InputError as error:
        raise entry.error(f"{key}: {error}") from None


def _merged(below: dict[str, Entry], above: dict[str, Entry]) -> dict[str, Entry]:
    """Key by key within a section. A new type takes none of the old one's fields with it."""
    merged = below | above
    for name in below.keys() & above.keys():
        old, new = below[name].value, above[name].value
        if isinstance(old, dict) and isinstance(new, dict):
            if "type" in old and "type" in new and _type(old["type"]) != _type(new["type"]):
                old = {key: entry for key, entry in old.items() if not key.endswith(_MESSAGE_KEYS)}
            merged[name] = Entry(old | new, above[name].place)
    if "gains" in above and "controller" in below:
        own = above["controller"].mapping("controller") if "controller" in above else {}
        law = below["controller"].mapping("controller")
        kept = {key: entry for key, entry in law.items() if key not in _SET_BY_GAINS}
        merged["controller"] = Entry(kept | own, merged["controller"].place)
    return merged


def _type(entry: Entry) -> str:
    return str(entry.value).replace("/msg/", "/")


def _setup(path: Path, entries: dict[str, Entry], options: dict[str, Any]) -> Setup:
    """These sections and options are a scenario's, but there are no default gains."""
    shared = {key: entries[key] for key in _AS_IN_A_SCENARIO if key in entries}
    if "link" in shared:
        shared["link"].mapping("link", ["delay"])
    if "gains" not in shared or shared["gains"].value is None:
        shared.pop("gains", None)
        shared["certificate"] = Entry(None, str(path))
    document = Entry(shared, str(path))
    scenario = ScenarioFile(document, str(path), path.parent, options).scenario(vehicles=2)
    car = scenario.common
    return Setup(car.controller, car.vehicle, car.supervisor, scenario.certificate, car.link.delay)


def _check_timing(driver: DriverSettings, setup: Setup) -> None:
    timeout, period = driver.command.timeout, setup.controller.control_period
    if timeout < 2 * period:
        raise InputError(f"command.timeout must be at least two control periods ({2 * period:g} s)")
    sources = (driver.speed, driver.acceleration, driver.range, driver.range_rate)
    oldest = max(source.latency for source in sources if source is not None)
    if driver.range is not None:
        oldest = max(oldest, driver.range.latency + _closing_speed_lag(driver))
    oldest += driver.command.period
    if oldest > setup.supervisor.sensor_timeout / 2 + 1e-9:
        raise InputError(
            f"latency, range.smoothing and command.period make a measurement {oldest:g} s old, so "
            f"supervisor.sensor_timeout must be at least {2 * oldest:g} s, plus twice the time "
            "between two samples"
        )


def _closing_speed_lag(driver: DriverSettings) -> float:
    return driver.range.smoothing if driver.range and driver.range_rate is None else 0.0


def _time_gap_for_estimate(driver: DriverSettings, setup: Setup) -> float:
    """The time gap that the lag L of an estimated closing speed uses up.

    To second order that lag takes kd·L·s² from the numerator of the gain from car to car, which
    adds 2·kd·L/kp to the least h² that is string stable.
    """
    return math.sqrt(2 * setup.controller.kd * _closing_speed_lag(driver) / setup.controller.kp)


def _with_fallback_gap(driver: DriverSettings, setup: Setup) -> Setup:
    more = _time_gap_for_estimate(driver, setup)
    if setup.supervisor.fallback_time_gap is not None or not more:
        return setup
    wider = min(math.hypot(setup.fallback_time_gap, more), 30.0)
    return replace(setup, supervisor=replace(setup.supervisor, fallback_time_gap=wider))


def _notes(driver: DriverSettings, setup: Setup) -> list[str]:
    least, time_gap = _time_gap_for_estimate(driver, setup), setup.controller.time_gap
    if time_gap >= least:
        return []
    return [
        "the closing speed is estimated, so whatever a certificate says, speed changes grow from "
        f"car to car below a time gap of about {least:.2g} s; controller.time_gap is {time_gap:g} s"
    ]
