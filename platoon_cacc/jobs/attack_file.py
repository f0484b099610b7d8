"""Saves an attack as a scenario, once the real simulator has shown it to work."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from platoon_cacc.analysis.record import leader_omega
from platoon_cacc.core.amplification import ratios
from platoon_cacc.core.control.settings import ControllerSettings, VehicleSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import RunError
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.core.world.settings import LinkSettings, SensorSettings
from platoon_cacc.data.files import write_text
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import parse_scenario
from platoon_cacc.scenario.model import Member, RunSettings, Scenario
from platoon_cacc.sim.offline import simulate
from platoon_cacc.tuning.certify import certify, sampled
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.worst_input import Replay, worst_input

VEHICLES = 4


def save_attack(result: Result, path: Path, comment: str) -> dict[str, Any]:
    """Write the scenario and return its figures, or raise RunError and write nothing.

    An attack that only just breaks the bound can take hours to show it. Then the file gets a
    slightly longer outage, and `dropouts` says so.
    """
    if result.kp is None or result.kd is None or not result.attack:
        raise RunError(f"{path} was not written: no attack is known")
    if result.margins and result.margins.phase <= 0:
        raise RunError(f"{path} was not written: the vehicle is unstable without any attack")
    kp, kd, outage, loop = result.kp, result.kd, max(result.attack), sampled(result.loop)
    as_run = result if loop == result.loop else certify(kp, kd, loop)
    bound = math.sqrt(1 + loop.epsilon)
    patterns = [result.attack, as_run.attack, *((outage + more,) for more in range(3))]
    for pattern in dict.fromkeys(filter(None, patterns)):
        if replay := worst_input(kp, kd, loop, pattern):
            text = scenario_text(_scenario(kp, kd, as_run, replay), comment)
            scenario = parse_scenario(text, str(path))
            if (ratio := first_ratio(scenario)) > bound:
                write_text(path, text)
                figures = {"dropouts": max(pattern), "duration": scenario.run.duration}
                return {"file": str(path), **figures, "amplification": ratio, "bound": bound}
    raise RunError(f"{path} was not written: no run of reasonable length shows the attack")


def first_ratio(scenario: Scenario) -> float:
    """The L2 norm of the first follower's ω over the leader's, in the offline simulator."""
    trace = simulate(scenario)
    weight = filter_weight(scenario.common.controller.time_gap, scenario.control_period)
    omega = np.array([leader_omega(trace.command[:, 0], weight), trace.omega[:, 1]])
    return float(ratios((omega**2).sum(axis=1) * scenario.control_period)[0])


def _scenario(kp: float, kd: float, result: Result, replay: Replay) -> Scenario:
    loop, period = result.loop, result.loop.control_period
    run = RunSettings(
        description=f"An attack with outages of up to {max(replay.pattern)} beacons",
        vehicles=VEHICLES,
        duration=round((len(replay.commands) - 1) * period, 9),
        plain=True,
    )
    shared = {x: getattr(loop, x) for x in declarations(ControllerSettings) if hasattr(loop, x)}
    law = ControllerSettings(kp=kp, kd=kd, **shared)
    pattern = "".join("0" * losses + "1" for losses in replay.pattern)
    member = Member(
        law,
        vehicle=VehicleSettings(
            tau=loop.tau, actuator_delay=loop.actuator_delay, gain=loop.driveline_gain
        ),
        sensor=SensorSettings(
            loop.sensor_period, loop.sensor_latency, closing_speed_lag=loop.closing_speed_lag
        ),
        link=LinkSettings(model="pattern", pattern=pattern, delay=loop.link_delay),
    )
    leader = LeaderSettings(samples=tuple(replay.commands.round(7).tolist()), sample_period=period)
    return Scenario(run, leader, member, certificate=result.certificate, proof=result.proof)
