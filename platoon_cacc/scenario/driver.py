"""The driver file: one car's topics, size, limits and gains."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.adapter.settings import DriverSettings, Source
from platoon_cacc.core.control.settings import SensorModel, VehicleSettings
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import SettingError, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import SensorSettings
from platoon_cacc.scenario.car import CarFile, read_car
from platoon_cacc.scenario.document import Entry, build, check_version, read_document, typed
from platoon_cacc.scenario.load import ScenarioFile
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.scenario.names import find_file, user_path
from platoon_cacc.scenario.radio import RadioSettings, check_key_name

FORMAT_VERSION = 1
MAX_BASES = 8
OPTIONS = ("gains", "law", "kp", "kd", "time_gap", "tau", "actuator_delay", "link_delay")

_AS_IN_A_SCENARIO = ("gains", "controller", "supervisor", "vehicle", "assumed", "sensor", "link")
_KEYS = (
    "format_version",
    "base",
    *declarations(DriverSettings),
    *_AS_IN_A_SCENARIO,
    "car",
    "radio",
)
_SET_BY_GAINS = ("kp", "kd", "time_gap")
_MESSAGE_KEYS = ("field", "scale", "constants", "speed_field", "acceleration_field")


@dataclass(frozen=True)
class Car:
    """`notes` are warnings about settings that are allowed, but unlikely to be meant.

    `scenario` has two such cars, on a level road. `measured` is its car file.
    """

    path: Path
    driver: DriverSettings
    setup: Setup
    notes: tuple[str, ...]
    scenario: Scenario
    radio: RadioSettings | None
    measured: CarFile | None = None


def load_car(name: str | Path, *, untuned: bool = False, **options: Any) -> Car:
    """Read a driver file, or a shipped one by name. `options`, of OPTIONS or `car`, beat it.

    If `untuned`, a gains file that it names need not exist yet.
    """
    path = find_file(name, "drivers")
    entries = _with_bases(path, [], untuned)
    own = {key: entry for key, entry in entries.items() if key in declarations(DriverSettings)}
    driver = build(DriverSettings, own, "", str(path))
    scenario = _scenario(path, entries, options)
    try:
        _check_timing(driver, scenario.setups[1])
        scenario = _as_on_the_road(scenario, driver, entries)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    radio = None
    if (section := entries.get("radio")) and section.value is not None:
        radio = build(RadioSettings, section.mapping("radio"), "radio", section.place)
    # A simulation fills in `max_descent` from its road. A node must know that it was left out.
    setup = replace(scenario.setups[1], supervisor=scenario.common.supervisor)
    notes = (*(each.removeprefix("warning: ") for each in scenario.notes), *_notes(setup))
    car = options.get("car") or (entries["car"].value if "car" in entries else None)
    return Car(path, driver, setup, notes, scenario, radio, read_car(car) if car else None)


def misfit(name: str | Path, gains: Path) -> list[str]:
    """Why the node of a driver file would not trust `gains`: as it names them, or as an option."""
    try:
        named = _with_bases(find_file(name, "drivers"), [], True).get("gains")
        own = named and named.value and Path(named.value).resolve() == gains.resolve()
        option = None if own else gains.absolute()
        return load_car(name, untuned=True, gains=option).setup.certificate_problems
    except InputError as error:
        return [str(error)]


def _with_bases(path: Path, above: list[Path], untuned: bool) -> dict[str, Entry]:
    document = read_document(path)
    entries = document.mapping("a driver file")
    check_version(entries, FORMAT_VERSION)
    entries = Entry(entries, document.place).mapping("a driver file", _KEYS)
    if "gains" in entries and entries["gains"].value is not None:
        gains = entries.pop("gains")
        try:
            entries["gains"] = Entry(str(_named(gains, "gains", path)), gains.place)
        except InputError:
            if not (untuned and isinstance(gains.value, str)):
                raise
    if (car := entries.pop("car", None)) and car.value is not None:
        entries = _merged(_car_entries(car, path), entries)
    radio = entries["radio"].mapping("radio") if "radio" in entries else {}
    if key_file := radio.get("key_file"):
        radio["key_file"] = Entry(str(_key_path(key_file, path)), key_file.place)
        entries["radio"] = Entry(radio, entries["radio"].place)
    if (base := entries.pop("base", None)) is None:
        return entries
    below, seen = _named(base, "base", path), [*above, path.resolve()]
    if below.resolve() in seen or len(seen) > MAX_BASES:
        raise base.error(f"base leads in a circle, or through more than {MAX_BASES} files")
    return _merged(_with_bases(below, seen, untuned), entries)


def _named(entry: Entry, key: str, path: Path) -> Path:
    name = typed(str, entry, key)
    try:
        return find_file(name, "drivers" if key == "base" else key, path.parent).absolute()
    except InputError as error:
        raise entry.error(f"{key}: {error}") from None


def _car_entries(entry: Entry, path: Path) -> dict[str, Entry]:
    """What was measured beats a base's placeholders, but not the file that names it."""
    try:
        car = read_car(typed(str, entry, "car"), path.parent)
    except InputError as error:
        raise entry.error(f"car: {error}") from None
    sections = {name: Entry(dict(values), entry.place) for name, values in car.sections.items()}
    return sections | {"car": Entry(str(car.path), entry.place)}


def _key_path(entry: Entry, path: Path) -> Path:
    name = typed(str, entry, "radio.key_file")
    try:
        check_key_name(name)
    except SettingError as error:
        raise entry.error(f"radio.{error}") from None
    return (path.parent / user_path(name)).absolute()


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


def _scenario(path: Path, entries: dict[str, Entry], options: dict[str, Any]) -> Scenario:
    """These sections and options are a scenario's, but there are no default gains."""
    shared = {key: entries[key] for key in _AS_IN_A_SCENARIO if key in entries}
    if "link" in shared:
        shared["link"].mapping("link", ["delay"])
    if "sensor" in shared:
        shared["sensor"].mapping("sensor", declarations(SensorModel))
    if "gains" not in shared or shared["gains"].value is None:
        shared.pop("gains", None)
        shared["certificate"] = Entry(None, str(path))
    document = Entry(shared, str(path))
    return ScenarioFile(document, str(path), path.parent, options).scenario(vehicles=2, dropouts=0)


def _as_on_the_road(
    scenario: Scenario, driver: DriverSettings, entries: dict[str, Entry]
) -> Scenario:
    """With the driver's sensors. And a real car must assume how hard the one ahead can brake."""
    car = scenario.common
    own = car.told.max_braking * car.told.gain
    braking = car.supervisor.predecessor_braking or min(max(VehicleSettings.max_braking, own), 20)
    supervisor = replace(car.supervisor, predecessor_braking=braking)
    if driver.range is not None and driver.range.memory is not None:
        supervisor = replace(supervisor, target_memory=driver.range.memory)
    sensor, claim = car.sensor, scenario.certificate
    stated = entries["sensor"].mapping("sensor") if "sensor" in entries else {}
    if claim and sensor.speed_latency is None and "latency" not in stated:
        sensor = replace(sensor, speed_latency=claim.speed_latency)  # the gains' is the radar's
    sensor = _sensor(driver, sensor)
    return replace(scenario, common=replace(car, supervisor=supervisor, sensor=sensor))


def _sensor(driver: DriverSettings, stated: SensorSettings) -> SensorSettings:
    """Of what the files state and the driver's topics imply, the worse; but measured noise wins."""

    def latest(*sources: Source | None) -> float:
        return max((source.latency for source in sources if source), default=0.0)

    latency = max(stated.latency, latest(driver.range, driver.range_rate))
    own = max(stated.own_latency, latest(driver.speed, driver.acceleration))
    sensor = replace(stated, latency=latency, speed_latency=None if own == latency else own)
    if driver.range is None:
        return sensor
    return replace(
        sensor,
        closing_speed_lag=max(stated.closing_speed_lag, _closing_speed_lag(driver)),
        gap_noise=stated.gap_noise or driver.range.noise,
        max_range=max(0.1, min(stated.max_range, driver.range.max_range - driver.range.offset)),
    )


def _check_timing(driver: DriverSettings, setup: Setup) -> None:
    timeout, period = driver.command.timeout, setup.controller.control_period
    if timeout < 2 * period:
        raise InputError(f"command.timeout must be at least two control periods ({2 * period:g} s)")
    sources = (driver.speed, driver.acceleration, driver.range, driver.range_rate)
    oldest = max(source.latency for source in sources if source is not None)
    oldest += driver.command.period
    if oldest > setup.supervisor.sensor_timeout / 2 + 1e-9:
        raise InputError(
            f"latency and command.period make a measurement {oldest:g} s old, so "
            f"supervisor.sensor_timeout must be at least {2 * oldest:g} s, plus twice the time "
            "between two samples"
        )


def _closing_speed_lag(driver: DriverSettings) -> float:
    return driver.range.smoothing if driver.range and driver.range_rate is None else 0.0


def _notes(setup: Setup) -> Iterator[str]:
    if warning := setup.time_gap_warning(setup.supervisor.set_speed or 0.0):
        yield warning
    yield from setup.guard_warnings()
    claim, sensor = setup.certificate, setup.sensor
    slow_radar = sensor.latency or sensor.period > setup.controller.control_period
    if claim and claim.speed_latency is None and slow_radar and not setup.certificate_problems:
        yield (
            "the certificate takes the own speed to be sampled with the radar, but the adapter "
            "hands on the newest" + "; `tune --driver` covers that" * (claim.law == "ploeg")
        )
    if claim and claim.alike:
        yield (
            "the certificate assumes cars of one kind: the vehicle ahead must have the same lag, "
            "dead time and gain as this one"
        )
    # To second order the lag L of an estimated closing speed takes kd·L·s² from the numerator of
    # the gain from car to car, which adds 2·kd·L/kp to the least h² that is string stable.
    law = setup.controller
    least = math.sqrt(2 * law.kd * setup.sensor.closing_speed_lag / law.kp)
    if setup.time_gap < least and setup.certificate_problems:
        yield (
            "the closing speed is estimated, so speed changes grow from car to car below a time "
            f"gap of about {least:.2g} s; the time gap is {setup.time_gap:.3g} s"
        )
