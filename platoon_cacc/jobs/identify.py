"""From a log to a car file."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from platoon_cacc.analysis.read.own_car_log import read_own_bag, read_saved_run
from platoon_cacc.analysis.read.stored import TRACE_FILE
from platoon_cacc.analysis.text import printable
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.data.bags import open_bag
from platoon_cacc.data.car_log import CarLog, Series, Wanted
from platoon_cacc.data.car_log.reading import holds_tables, read_car_log
from platoon_cacc.data.files import replacing
from platoon_cacc.jobs.tune_inputs import Inputs
from platoon_cacc.scenario.car import RANGED, car_text
from platoon_cacc.scenario.model import SECTIONS
from platoon_cacc.scenario.names import user_path
from platoon_cacc.tuning.identification import (
    Branch,
    Response,
    Signal,
    fit_response,
    noise_of,
    period_of,
)
from platoon_cacc.tuning.settings import ProofSettings

PICTURES = ("png", "pdf", "svg")
WIDE = 0.2  # s from end to end of a range, past which a better log is worth its time
EXAMPLE = Loop(time_gap=1.5, link_delay=0.05, control_period=0.01)
USUAL_GAIN = (0.8, 1.2)
_OF_THE_FIT = ("tau", "actuator_delay", "gain", "tau_range", "actuator_delay_range", "gain_range")
_SEEN = ("hardest_braking", "hardest_acceleration", "max_braking", "max_acceleration")


@dataclass(frozen=True)
class Sensor:
    """None where the log does not show it."""

    period: float | None
    age: float | None
    noise: float | None


@dataclass(frozen=True)
class Identification:
    """`vehicle`, `sensor` and `ranges` are the sections of the car file."""

    response: Response
    commanded: str  # "acceleration" or "speed"
    sensors: Mapping[str, Sensor]
    vehicle: Mapping[str, float]
    sensor: Mapping[str, float]
    ranges: Mapping[str, tuple[float, float]]
    warnings: tuple[str, ...]
    car_file: Path | None
    picture: Path | None

    def readings(self) -> dict[str, int | None]:
        """For each reading of the ranges, about the most losses in a row that `tune` could certify
        in the loop `EXAMPLE`."""
        from platoon_cacc.tuning.search import promise  # late: a drive's analysis has no use for it

        inputs = Inputs()
        inputs.add(
            {"driveline_gain" if key == "gain" else key: x for key, x in self.ranges.items()}
        )
        inputs.add({f"sensor_{key}": self.sensor.get(key, 0.0) for key in ("period", "latency")})
        loop = replace(EXAMPLE, **inputs.values)
        return {
            name: promise(replace(loop, alike=name == "alike"), ProofSettings("robust"))
            for name in ("alike", "independent")
        }

    def to_json(self) -> dict[str, Any]:
        fit = self.response
        return {
            **{key: getattr(fit, key) for key in (*_OF_THE_FIT, "explained", *_SEEN)},
            "commanded": self.commanded,
            "fitted": fit.quantity,
            "braking": fit.braking and asdict(fit.braking),
            "accelerating": fit.accelerating and asdict(fit.accelerating),
            "seconds_used": fit.seconds(np.isfinite(fit.fitted)),
            "seconds_left_out": {why: fit.seconds(at) for why, at in fit.left_out.items()},
            "sensors": {name: asdict(each) for name, each in self.sensors.items()},
            "warnings": list(self.warnings),
            "output": self.car_file and str(self.car_file),
            "plot": self.picture and str(self.picture),
        }


def identify(
    path: str | Path,
    say: Callable[[str], None] = lambda _: None,
    *,
    output: str | Path | None = None,
    plot: str | Path | None = None,
    **wanted: Any,
) -> Identification:
    """`wanted` are the settings of `Wanted`. The picture goes to `plot`, or beside `output`."""
    path = user_path(path)
    car_file, picture = _destinations(path, output, plot)
    log = _read(path, Wanted(**wanted))
    for note in log.notes:
        say(printable(note))
    signals = {role: _signal(each) for role, each in log.sensors.items()}
    try:
        _check_speed_unit(log)
        fit = fit_response(
            _signal(log.command),
            speed=signals.get("speed"),
            acceleration=signals.get("acceleration"),
            commands_speed=log.commands_speed,
            every_command=log.every_command,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    sensors = {role: _sensor(each) for role, each in log.sensors.items()}
    found = Identification(
        fit,
        "speed" if log.commands_speed else "acceleration",
        sensors,
        _vehicle(fit),
        _allowed("sensor", {**_sensor_section(sensors), **log.known_sensor}),
        {key: _outward(key, getattr(fit, f"{key}_range")) for key in RANGED},
        tuple(_warnings(fit, sensors)),
        car_file,
        picture,
    )
    if car_file is not None:
        with replacing(car_file) as file:
            comment = _comment(path, found)
            file.write(car_text(found.vehicle, found.sensor, found.ranges, comment).encode())
    if picture is not None:
        _draw(found, log, picture)
    return found


def _destinations(
    log: Path, output: str | Path | None, plot: str | Path | None
) -> tuple[Path | None, Path | None]:
    car_file, picture = (user_path(each) if each else None for each in (output, plot))
    if car_file is not None and (car_file.is_dir() or car_file.resolve() == log.resolve()):
        raise InputError(f"{car_file}: give the car file a name of its own, such as car.yaml")
    if picture is None and car_file is not None:
        picture = car_file.with_name(car_file.stem + ".png")
    if picture is not None and (picture.suffix[1:].lower() not in PICTURES or picture == car_file):
        raise InputError(f"{picture}: the picture needs a name of its own in .png, .pdf or .svg")
    return car_file, picture


def _read(path: Path, wanted: Wanted) -> CarLog:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    named = wanted.command or wanted.acceleration or wanted.speed
    if not named and (path.suffix == ".npz" or (path / TRACE_FILE).is_file()):
        return read_saved_run(path if path.is_file() else path / TRACE_FILE, wanted.vehicle)
    if not holds_tables(path):
        with open_bag(path) as bag:
            if log := read_own_bag(bag, wanted):
                return log
    return read_car_log(path, wanted)


def _signal(series: Series) -> Signal:
    return Signal(series.time, series.value)


def _check_speed_unit(log: CarLog) -> None:
    """A unit that had to be assumed must agree with the measured acceleration."""
    speed, acceleration = log.sensors.get("speed"), log.sensors.get("acceleration")
    if speed is None or acceleration is None or "assumed" not in speed.how:
        return
    slope = _signal(speed).known().slope_around(speed.time, 1.0)
    felt = _signal(acceleration).known().mean_around(speed.time, 1.5)
    if (rows := np.isfinite(slope * felt)).sum() > 10 and np.std(felt[rows]) > 0:
        ratio = np.polyfit(felt[rows], slope[rows], 1)[0]
        if ratio > 1.7:
            raise InputError(
                f"{speed.name} changes {ratio:.2g} times as fast as {acceleration.name} says; give "
                "--speed-unit, or put the units in the names, as in 'accel [g]'"
            )


def _sensor(series: Series) -> Sensor:
    signal = _signal(series)
    rows = float(np.median(np.diff(series.time)))
    if np.isfinite(series.value).sum() <= 10:
        return Sensor(rows, series.age, None)
    # A table's rows say how often it was logged, and only repeated values show a slower sensor.
    period = period_of(signal)
    shown = series.own_times or period > 1.5 * rows
    return Sensor(period if shown else None, series.age, noise_of(signal))


def _vehicle(fit: Response) -> dict[str, float]:
    """A limit is written only where it was reached. The hardest braking seen is none: as
    `max_braking` it would cap emergency braking at what the test happened to ask for."""
    values = {key: getattr(fit, key) for key in _OF_THE_FIT[:3]}
    for key in ("max_braking", "max_acceleration"):
        if (limit := getattr(fit, key)) is not None:
            values[key] = math.floor(100 * limit / fit.gain) / 100  # it limits the command
    return _allowed("vehicle", values)


def _sensor_section(sensors: Mapping[str, Sensor]) -> dict[str, float]:
    """A scenario has one period and one latency, so the slowest sensor sets each."""
    section = {}
    for key, name in (("period", "period"), ("latency", "age")):
        if values := [value for each in sensors.values() if (value := getattr(each, name))]:
            section[key] = max(values)
    return section | {f"{role}_noise": each.noise for role, each in sensors.items() if each.noise}


def _allowed(section: str, values: Mapping[str, float]) -> dict[str, float]:
    """Rounded, and within what a scenario takes."""
    declared = declarations(SECTIONS[section])
    rounded = {key: round(value, 4 if "noise" in key else 3) for key, value in values.items()}
    return {
        key: min(max(value, declared[key].low or 0.0), declared[key].high or math.inf)
        for key, value in rounded.items()
        if value or section == "vehicle"
    }


def _outward(key: str, ends: tuple[float, float]) -> tuple[float, float]:
    low, high = math.floor(1000 * ends[0] + 1e-6) / 1000, math.ceil(1000 * ends[1] - 1e-6) / 1000
    return _allowed("vehicle", {key: low})[key], _allowed("vehicle", {key: high})[key]


def _warnings(fit: Response, sensors: Mapping[str, Sensor]) -> list[str]:
    warnings = []
    if fit.braking is not None and fit.accelerating is not None:
        both = "; ".join(
            f"{name}: {_in_words(each)}"
            for name, each in (("braking", fit.braking), ("accelerating", fit.accelerating))
        )
        warnings.append(f"braking and accelerating differ, and the ranges hold both ({both})")
    elif max(np.ptp(fit.tau_range), np.ptp(fit.actuator_delay_range)) > WIDE:
        warnings.append(
            "the ranges are wide, which will cost time gap: this log tells the sum of lag and dead "
            "time better than each; the step test separates them"
        )
    if not USUAL_GAIN[0] <= fit.gain <= USUAL_GAIN[1]:
        warnings.append(
            f"the vehicle gives {fit.gain:.2f} times what it is told; correct that with the "
            "command's scale in the driver file, and measure again"
        )
    if fit.max_braking is None:
        warnings.append(
            f"the log does not reach the limit of the brakes, only {fit.hardest_braking:.2f} m/s²: "
            "set vehicle.max_braking yourself, to what a full stop on your worst surface shows"
        )
    if "gap" not in sensors and any(each.period for each in sensors.values()):
        warnings.append("the log has no range sensor, which may be slower and later than these")
    return warnings


def _in_words(fit: Branch) -> str:
    return f"lag {fit.tau:.2f} s, dead time {fit.actuator_delay:.2f} s, gain {fit.gain:.2f}"


def _comment(path: Path, found: Identification) -> str:
    lines = [f"Fitted by platoon-cacc identify to {printable(path.resolve().name)}."]
    lines += [f"{text[0].upper()}{text[1:]}." for text in found.warnings]
    return "\n".join(textwrap.fill(line, 96, subsequent_indent="  ") for line in lines)


def _draw(found: Identification, log: CarLog, path: Path) -> None:
    from platoon_cacc.analysis.plots.canvas import figure_bytes
    from platoon_cacc.analysis.plots.identification import fit_figure
    from platoon_cacc.analysis.record import Series as Curve

    fit = found.response
    command, measured = Curve(log.command.time, log.command.value), Curve(*fit.measured)
    figure = fit_figure(
        _in_words(fit), command, found.commanded, measured, fit.quantity, fit.fitted, fit.left_out
    )
    with replacing(path) as file:
        file.write(figure_bytes(figure, path.suffix[1:].lower()))
