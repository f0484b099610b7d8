"""Many runs side by side, keeping only a few figures of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.amplification import ratios
from platoon_cacc.core.control.law import unfiltered
from platoon_cacc.core.control.modes import outside_plain_law
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.engine import Engine


class Outcome(NamedTuple):
    """The worst over a run's followers. NaN is a figure that the run cannot tell."""

    amplification: float
    gap_min: float
    collisions: int
    spacing_error_peak: float
    longest_dropout: int
    fallback_time: float


def simulate_batch(scenarios: Sequence[Scenario]) -> list[Outcome]:
    """The scenarios must agree in `scenario.build.batch_key`."""
    engine, runs, period = Engine(scenarios), len(scenarios), scenarios[0].control_period
    world = engine.world
    weight = filter_weight(np.array([s.member(1).controller.time_gap for s in scenarios]), period)
    previous, leader_energy = np.zeros((2, runs))
    energy, error_peak, outside, in_a_row, longest = np.zeros((5, len(world.gap)))
    gap_min = np.full(len(world.gap), np.inf)
    mode = limited = counted = np.zeros(0)
    for leader, output, delivered in engine.ticks():
        leader_energy += unfiltered(previous, leader, weight) ** 2
        previous = leader
        energy += output.omega**2
        np.minimum(gap_min, world.gap, out=gap_min)
        np.fmax(error_peak, abs(output.spacing_error), out=error_peak)
        if output.mode is not mode or output.limited is not limited:
            mode, limited = output.mode, output.limited
            counted = outside_plain_law(mode, limited)
        if np.count_nonzero(counted):
            outside += counted
        if delivered is not None:
            in_a_row = (in_a_row + 1) * ~delivered
            np.maximum(longest, in_a_row, out=longest)

    energies = np.concatenate((leader_energy, energy)).reshape(-1, runs) * period
    gaps = gap_min.reshape(-1, runs)
    columns = (
        np.fmax.reduce(ratios(energies)),
        gaps.min(axis=0),
        (gaps <= 0).sum(axis=0),
        error_peak.reshape(-1, runs).max(axis=0),
        longest.reshape(-1, runs).max(axis=0).astype(int),
        outside.reshape(-1, runs).max(axis=0) * period,
    )
    return [Outcome(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
