import math

import numpy as np
import pytest

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.loop import Loop, beacon_ticks, filter_weight, sample_ticks, ticks
from platoon_cacc.scenario.gains import LOOP_KEYS
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.model import SECTIONS, Member, RunSettings, Scenario
from platoon_cacc.sim.offline import simulate


def build_member(kp, kd, loop, pattern, like=None):
    """The vehicle of `loop`. It matches that of the loop `like`."""
    text = "".join("0" * losses + "1" for losses in pattern)
    parts = {
        "controller": {"kp": kp, "kd": kd, "control_period": loop.control_period},
        "link": {"model": "pattern", "pattern": text},
    }
    if like:
        parts["controller"] |= {"match_tau": like.tau, "match_delay": like.actuator_delay}
    for name in declarations(Loop).keys() & {*LOOP_KEYS, *declarations(ControllerSettings)}:
        if getattr(loop, name) != getattr(Loop, name):
            section, key = LOOP_KEYS.get(name, ("controller", name))
            parts.setdefault(section, {})[key] = getattr(loop, name)
    return Member(**{name: SECTIONS[name](**values) for name, values in parts.items()})


@pytest.fixture
def member():
    return build_member


@pytest.fixture
def worst_gain():
    def worst_gain(
        kp, kd, loop, pattern, steps, first_tick=1, ahead=None, reference=None, like=None
    ):
        """The real controller's gain under `pattern`, for the worst of all motions of the leader.

        The plain law is linear, so its responses to an impulse of ω at each tick make a matrix.
        With a `reference` (h₀, τ₀) the gain is that of the filtered accelerations, and the leader
        is the car of the loop `ahead`. Both match the car of the loop `like`.
        """
        period, cars = loop.control_period, (ahead or loop, loop)
        weight = filter_weight(cars[0].time_gap, period)
        delays = [ticks((like or car).actuator_delay, period) for car in cars]
        longer = steps + 2 + max(delays)
        decay = (weight * (1 - weight) ** np.arange(longer)).tolist()
        run = RunSettings(vehicles=2, duration=longer * period, plain=True)
        leader, follower = (build_member(kp, kd, car, pattern, like) for car in cars)

        def responses(tick):
            motion = LeaderSettings(samples=(*[0.0] * tick, *decay), sample_period=period)
            trace = simulate(Scenario(run, motion, follower, {0: leader}))
            if reference is None:
                return np.array([np.arange(steps) == tick, trace.omega[:steps, 1]])
            found = []
            for number, delay in enumerate(delays):
                a = trace.acceleration[delay:, number][: steps + 1]
                u = a[:-1] + np.diff(a) / (1 - math.exp(-period / reference[1]))
                found.append(u + np.diff(u, prepend=0) * (reference[0] / period - 0.5))
            return np.array(found)

        beacons = sum(losses + 1 for losses in pattern) * beacon_ticks(loop.beacon_period, period)
        cycle = math.lcm(beacons, sample_ticks(loop.sensor_period, period))
        columns = {}
        for tick in range(first_tick, steps):
            if tick > cycle:  # the loop repeats, so this response is an earlier one, later
                columns[tick] = np.pad(columns[tick - cycle], ((0, 0), (cycle, 0)))[:, :steps]
            else:
                columns[tick] = responses(tick)
        cause, effect = np.array([*columns.values()]).transpose(1, 0, 2)
        return np.linalg.norm(np.linalg.solve(cause[:, first_tick:], effect), 2)

    return worst_gain
