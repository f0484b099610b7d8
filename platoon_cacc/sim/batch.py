"""Runs of which only a few figures are kept."""

from __future__ import annotations

import math
import operator
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.amplification import ratios
from platoon_cacc.core.throughput import Throughput
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.engine import play
from platoon_cacc.sim.observers import Log, Tally


class Outcome(NamedTuple):
    """The worst over a run's followers. NaN is a figure that the run cannot tell."""

    amplification: float
    gap_min: float
    collisions: int
    spacing_error_peak: float
    longest_dropout: int
    fallback_time: float
    linear: bool  # the law alone drove, and nothing stood, touched, saturated or lost its target
    law_failed: bool
    # There was a guard, and neither a car nor the road reported a lapse. A run's `guarantee` also
    # holds the true vehicles, the slope and the braking ahead against the settings; this does not.
    guarantee_held: bool
    flow: float
    mean_time_gap: float


def outcome_of(scenario: Scenario) -> Outcome:
    tally, log, period = Tally(scenario), Log(), scenario.control_period
    play(scenario, tally, log)
    gaps = tally.gap_min.tolist()
    ranges = (setup.sensor.max_range for setup in scenario.setups.values())
    in_sight = all(map(operator.le, tally.gap_max[1:].tolist(), ranges))
    means = ((each / scenario.steps).tolist() for each in (tally.speed_sum, tally.gap_sum))
    carried = scenario.throughput(*means) if min(gaps) > 0 else Throughput()
    return Outcome(
        float(np.fmax.reduce(ratios(tally.energy * period))),
        min(gaps),
        sum(gap <= 0 for gap in gaps),
        max(tally.error_peak.tolist()),
        int(max(tally.longest_dropout.tolist())),
        max(tally.ticks_outside.tolist()) * period,
        in_sight and min(gaps) > 0 and not tally.nonlinear.any(),
        bool(tally.law_failed.any()),
        not (scenario.run.plain or tally.lapsed.any() or log.road_lapsed.any()),
        *(math.nan if each is None else each for each in carried),
    )
