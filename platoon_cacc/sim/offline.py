"""One run, with every signal kept."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.engine import play
from platoon_cacc.sim.observers import Log, Tally

_SIGNALS = ("position", "speed", "acceleration", "gap", "spacing_error", "omega", "command")


def simulate(scenario: Scenario) -> Trace:
    shape = (scenario.steps, scenario.run.vehicles)
    time = np.arange(scenario.steps) * scenario.control_period
    beacon_time = time[scenario.beacon_ticks :: scenario.beacon_ticks]
    trace = Trace(
        time=time,
        **{name: np.full(shape, np.nan) for name in _SIGNALS},
        mode=np.full(shape, Mode.COOPERATIVE, dtype=np.uint8),
        reason=np.zeros(shape, dtype=np.uint8),
        limited=np.zeros(shape, dtype=bool),
        beacon_time=beacon_time,
        delivered=np.ones((len(beacon_time), shape[1]), dtype=bool),
        lapse=np.zeros(shape, dtype=np.uint8),
    )
    play(scenario, Tally(scenario), Log(trace, scenario.beacon_ticks))
    return trace
