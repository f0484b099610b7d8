"""What `tune` and `certify` share: the ways of asking about a loop."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.jobs.tune_figures import ANY_GAINS, setup_for, with_time_gaps
from platoon_cacc.jobs.tune_inputs import Inputs
from platoon_cacc.scenario.car import read_car
from platoon_cacc.scenario.document import Entry
from platoon_cacc.tuning import first_link
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.result import OtherReading, Progress, Result
from platoon_cacc.tuning.settings import ProofSettings
from platoon_cacc.tuning.time_gap import smallest_time_gap

ASKING = ("outage", "dropouts", "any_outage")


@dataclass(frozen=True)
class Question:
    """With `dropouts`, it asks for the smallest time gap that survives so many.

    `promising` is a cheap test of whether `solve` might prove an outage in a loop. `node` is
    that of a driver file, and `warnings` are about the files that were read.
    """

    loop: Loop
    settings: ProofSettings
    dropouts: int | None
    solve: Callable[[Loop, ProofSettings, Progress | None], Result]
    promising: Callable[[int, Loop], bool]
    node: Setup | None = None
    warnings: tuple[str, ...] = ()

    def answer(self, progress: Progress | None = None) -> Result:
        """If nothing is certified at this time gap, it gives the smallest that would do."""
        if self.dropouts is not None:
            result = self._with_figures(self._smallest(self.dropouts, self.settings, progress))
        else:
            result = self.solve(self.loop, self.settings, progress)
            stable = not (result.margins and result.margins.phase <= 0)
            stuck = result.max_dropouts is None and stable
            result = self._with_way_out(result, progress) if stuck else self._with_figures(result)
        if (claim := result.certificate) and (
            found := first_link.prove(claim.kp, claim.kd, result.loop, claim.max_dropouts)
        ):
            result = replace(result, first_link_gain=found[0], proof=result.proof | found[1])
        if result.loop.has_car_ranges:
            result = replace(result, other_reading=self._other_reading(result))
        return result

    def table(
        self, time_gaps: Sequence[float], progress: Progress | None = None
    ) -> list[tuple[Result | None, Result]]:
        """For each time gap, the paper's method, if it can model the loop, and the best other."""
        rows: list[tuple[Result | None, Result]] = []
        paper = replace(self.settings, method="paper")
        for loop in [replace(self.loop, time_gap=gap) for gap in time_gaps]:
            theirs = None if loop.beyond_paper() else self.solve(loop, paper, None)
            rows.append((theirs, self._with_figures(self.solve(loop, self.settings, None))))
            if progress:
                progress(len(rows), len(time_gaps))
        return rows

    def _with_figures(self, result: Result) -> Result:
        result = replace(result, warnings=self.warnings + result.warnings)
        return with_time_gaps(result, self.settings, self.node)

    def _with_way_out(self, result: Result, progress: Progress | None) -> Result:
        found = self._smallest(0, replace(self.settings, effort="quick"), progress, fully=False)
        if gap := found.smallest_time_gap:
            reason = f"{result.reason}; the smallest time gap that can be certified is {gap:g} s"
            result = replace(result, reason=reason, smallest_time_gap=gap)
        if result.kp is not None:
            return self._with_figures(result)
        # Only the fallback time gap depends on the gains.
        some = self._with_figures(replace(result, kp=found.kp, kd=found.kd))
        return replace(some, kp=None, kd=None, fallback_time_gap=None)

    def _other_reading(self, result: Result) -> OtherReading:
        loop = replace(result.loop, alike=not result.loop.alike)
        quick = replace(self.settings, effort="quick")
        if result.kp is None or result.kd is None:
            other = self.solve(loop, quick, None)
        else:
            other = certify(result.kp, result.kd, loop, quick)
        return OtherReading(loop.alike, other.kp, other.kd, other.max_dropouts)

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
    sections: Sequence[type[Settings]], given: Mapping[str, Any], caller: str, inputs: Inputs
) -> list[Any]:
    """The sections, `Loop` and `ProofSettings` first, and then the outage that is asked about.

    `given` beats its own `car` file, which beats `inputs`. Both are added to those.
    """
    given = {name: value for name, value in given.items() if value is not None}
    known = [*(x for section in sections for x in declarations(section)), "car", "driver", *ASKING]
    Entry({name: Entry(None, caller) for name in given}, caller).mapping("it", known)
    if "car" in given:
        inputs.add_car(read_car(given["car"]))
    inputs.add(given)
    inputs.settle_jitter()
    values = inputs.values
    built: list[Any] = [
        section(**{name: values[name] for name in declarations(section) if name in values})
        for section in sections
    ]
    loop, settings, *others = built
    for name in ("blend_lag", "blend_decay"):
        if name in given and loop.law != "blend":
            raise InputError(f"{name} has no effect unless the law is blend")
    if "speed_period" in given and loop.speed_latency is None:
        raise InputError("speed_period has no effect without speed_latency")
    if loop.speed_latency is not None and given.get("speed_period", 0) > loop.sensor_period:
        raise InputError(f"speed_period must not be above sensor_period ({loop.sensor_period:g} s)")
    if (dropouts := _asked_outage(given, loop)) is None and inputs.setup:
        node = setup_for(loop, settings, inputs.setup, **ANY_GAINS)
        if warning := node.time_gap_warning():
            inputs.warnings["time_gap"] = f"{warning}, so this is for that"
            loop = replace(loop, time_gap=node.time_gap)
    return [loop, settings, *others, dropouts]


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
