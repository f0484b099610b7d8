"""What `tune` and `certify` share: the loop that is asked about, and the ways of asking."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import ControllerSettings, SensorModel, VehicleSettings
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import RANGED, Loop, ticks
from platoon_cacc.scenario.car import read_car
from platoon_cacc.scenario.document import Entry
from platoon_cacc.scenario.gains import LOOP_KEYS
from platoon_cacc.tuning.certify import sampled
from platoon_cacc.tuning.result import MissConditions, Progress, Result
from platoon_cacc.tuning.settings import NOISES, ProofSettings
from platoon_cacc.tuning.time_gap import smallest_time_gap

ASKING = ("outage", "dropouts", "any_outage")


@dataclass(frozen=True)
class Question:
    """With `dropouts`, it asks for the smallest time gap that survives so many.

    `promising` is a cheap test of whether `solve` might prove an outage in a loop.
    """

    loop: Loop
    settings: ProofSettings
    dropouts: int | None
    solve: Callable[[Loop, ProofSettings, Progress | None], Result]
    promising: Callable[[int, Loop], bool]

    def answer(self, progress: Progress | None = None) -> Result:
        """If nothing is certified at this time gap, it gives the smallest that would do."""
        if self.dropouts is not None:
            return with_time_gaps(
                self._smallest(self.dropouts, self.settings, progress), self.settings
            )
        result = self.solve(self.loop, self.settings, progress)
        if result.max_dropouts is None and not (result.margins and result.margins.phase <= 0):
            found = self._smallest(0, replace(self.settings, effort="quick"), progress, fully=False)
            if gap := found.smallest_time_gap:
                reason = (
                    f"{result.reason}; the smallest time gap that can be certified is {gap:g} s"
                )
                result = replace(result, reason=reason, smallest_time_gap=gap)
            if result.kp is None:  # only the fallback time gap depends on the gains
                some = with_time_gaps(replace(result, kp=found.kp, kd=found.kd), self.settings)
                return replace(some, kp=None, kd=None, fallback_time_gap=None)
        return with_time_gaps(result, self.settings)

    def table(
        self, time_gaps: Sequence[float], progress: Progress | None = None
    ) -> list[tuple[Result | None, Result]]:
        """For each time gap, the paper's method, if it can model the loop, and the best other."""
        rows: list[tuple[Result | None, Result]] = []
        paper = replace(self.settings, method="paper")
        for loop in [replace(self.loop, time_gap=gap) for gap in time_gaps]:
            theirs = None if loop.beyond_paper() else self.solve(loop, paper, None)
            rows.append(
                (theirs, with_time_gaps(self.solve(loop, self.settings, None), self.settings))
            )
            if progress:
                progress(len(rows), len(time_gaps))
        return rows

    def _smallest(
        self, dropouts: int, settings: ProofSettings, progress: Progress | None, fully: bool = True
    ) -> Result:
        return smallest_time_gap(
            lambda loop, how: self.solve(loop, how, None),
            *(dropouts, self.loop, settings, progress),
            lambda loop: self.promising(dropouts, loop),
            fully,
        )


def sorted_into(
    sections: Sequence[type[Settings]],
    given: Mapping[str, Any],
    caller: str,
    below: Mapping[str, Any] | None = None,
) -> list[Any]:
    """The sections, `Loop` first, and after them the outage that is asked about.

    `given` beats its own `car` file, which beats `below`. One of `RANGED` may be a (low, high).
    """
    given = {name: value for name, value in given.items() if value is not None}
    known = [*(name for section in sections for name in declarations(section)), "car", *ASKING]
    Entry({name: Entry(None, caller) for name in given}, caller).mapping("it", known)
    values = dict(below or {})
    for layer in (_from_car(given["car"]) if "car" in given else {}, given):
        for name in RANGED:
            if name in layer:
                values[f"{name}_min"] = None
        values |= layer
        for name in RANGED:
            if isinstance(ends := values.get(name), tuple | list) and len(ends) == 2:
                values[f"{name}_min"], values[name] = ends
    built: list[Any] = [
        section(**{name: values[name] for name in declarations(section) if name in values})
        for section in sections
    ]
    for name in ("blend_lag", "blend_decay"):
        if name in given and built[0].law != "blend":
            raise InputError(f"{name} has no effect unless the law is blend")
    return [*built, _asked_outage(given, built[0])]


def _from_car(name: str | Path) -> dict[str, Any]:
    car, values = read_car(name), {}
    for section in ("vehicle", "sensor"):
        for key, value in car.values(section).items():
            if (section, key) in LOOP_KEYS.values() or key in NOISES:
                own = (name for name, place in LOOP_KEYS.items() if place == (section, key))
                values[next(own, key)] = value
    sensor = car.values("sensor")
    if sensor.get("speed_latency", late := sensor.get("latency", 0.0)) != late:
        raise InputError(
            f"{car.path}: a certificate takes all sensors as equally late, so it cannot cover "
            "sensor.speed_latency; take that out"
        )
    return {**values, **car.ranges}


def _asked_outage(given: Mapping[str, Any], loop: Loop) -> int | None:
    asked = [name for name in ASKING if given.get(name, False) is not False]
    if len(asked) > 1 or (asked and "time_gap" in given):
        raise InputError("--time-gap, --outage, --dropouts and --any-outage cannot be combined")
    if asked == ["any_outage"]:
        if loop.law != "blend":
            raise InputError("a held beacon cannot survive any outage; add --law blend")
        return MAX_DROPOUTS
    if (seconds := given.get("outage")) is None:
        return given.get("dropouts")
    if not (math.isfinite(seconds) and 0 <= seconds <= 10_000):
        raise InputError(f"--outage must be from 0 to 10000 s, not {seconds:g}")
    return min(ticks(seconds, loop.beacon_period), MAX_DROPOUTS - 1)


def with_time_gaps(result: Result, noise: ProofSettings) -> Result:
    """Add what the supervisor and the guard would make of this car, with the default brakes."""
    if result.kp is None or result.kd is None:
        return result
    loop = sampled(result.loop)
    law = {x: getattr(loop, x) for x in declarations(ControllerSettings) if hasattr(loop, x)}
    sensor = SensorModel(
        period=loop.sensor_period,
        latency=loop.sensor_latency,
        closing_speed_lag=loop.closing_speed_lag,
        **noise.given_noise(),
    )
    vehicle = VehicleSettings(loop.tau, loop.actuator_delay, gain=loop.span("driveline_gain")[0])
    try:
        controller = ControllerSettings(kp=result.kp, kd=result.kd, **law)
        # The guard plans with a certificate's ranges. It does not look at what is claimed.
        ranges = Certificate(
            **asdict(loop), kp=result.kp, kd=result.kd, method=result.method, max_dropouts=0
        )
        setup = Setup(
            controller, vehicle, certificate=ranges, link_delay=loop.link_delay, sensor=sensor
        )
    except InputError:  # the vehicle is unstable, or no node could run at this control period
        return result
    warnings = result.warnings
    if warning := setup.time_gap_warning():
        warnings += (f"{warning}, which needs its own certificate",)
    if (given := noise.given_noise()) and not {"gap_noise", "gap_rate_noise"} & {*given}:
        warnings += (
            "the command noise, the supervisor's time gaps and the tolerated miss are for a range "
            "sensor without noise; give --gap-noise and --gap-rate-noise",
        )
    return with_figures_of(setup, replace(result, warnings=warnings))


def with_figures_of(setup: Setup, result: Result) -> Result:
    """Add the time gaps and the tolerated miss of `setup`, which must be for a level road."""
    noise = {name: getattr(setup.sensor, name) for name in NOISES}
    return replace(
        result,
        shortest_time_gap=setup.shortest_time_gap,
        fallback_time_gap=setup.fallback_time_gap,
        tolerated_miss=setup.tolerated_miss,
        miss_conditions=MissConditions(
            setup.usual_speed, setup.braking, setup.predecessor_braking, noise
        ),
    )
