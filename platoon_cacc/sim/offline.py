"""One run, with every signal kept."""

from __future__ import annotations

import numpy as np

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.engine import Engine

_SIGNALS = ("position", "speed", "acceleration", "gap", "spacing_error", "omega", "command")


def simulate(scenario: Scenario) -> Trace:
    engine = Engine([scenario])
    world, plant = engine.world, engine.world.plant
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
    )
    gap, error, omega = trace.gap[:, 1:], trace.spacing_error[:, 1:], trace.omega[:, 1:]
    command, leader_command = trace.command[:, 1:], trace.command[:, :1]
    mode, reason, limited = trace.mode[:, 1:], trace.reason[:, 1:], trace.limited[:, 1:]
    for tick, (leader, output, delivered) in enumerate(engine.ticks()):
        trace.position[tick] = plant.position
        trace.speed[tick] = plant.speed
        trace.acceleration[tick] = plant.acceleration
        gap[tick], error[tick], omega[tick] = world.gap, output.spacing_error, output.omega
        leader_command[tick], command[tick] = leader, output.command
        mode[tick], reason[tick], limited[tick] = output.mode, output.reason, output.limited
        if delivered is not None:
            trace.delivered[tick // scenario.beacon_ticks - 1, 1:] = delivered
    return trace
