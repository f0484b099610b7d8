import math

import numpy as np
import pytest
from scipy.signal import lfilter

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
        beacons = sum(losses + 1 for losses in pattern) * beacon_ticks(loop.beacon_period, period)
        cycle = math.lcm(beacons, sample_ticks(loop.sensor_period, period))
        # One run holds an impulse for each phase of the cycle, each after the last has died away.
        apart = cycle * math.ceil((steps + (20 + 12 * kd / kp) / period) / cycle)
        starts = {t: n * apart for n, t in enumerate(range(first_tick, min(cycle + 1, steps)))}
        omega = np.zeros(len(starts) * apart)
        omega[[start + tick for tick, start in starts.items()]] = 1
        commands = lfilter([weight], [1, weight - 1], omega).round(15)
        motion = LeaderSettings(samples=tuple(commands.tolist()), sample_period=period)
        run = RunSettings(vehicles=2, duration=len(omega) * period, plain=True)
        leader, follower = (build_member(kp, kd, car, pattern, like) for car in cars)
        trace = simulate(Scenario(run, motion, follower, {0: leader}))

        def responses(start):
            if reference is None:
                return np.array([x[start : start + steps] for x in (omega, trace.omega[:, 1])])
            found = []
            for number, delay in enumerate(delays):
                a = trace.acceleration[start + delay :, number][: steps + 1]
                u = a[:-1] + np.diff(a) / (1 - math.exp(-period / reference[1]))
                found.append(u + np.diff(u, prepend=0) * (reference[0] / period - 0.5))
            return np.array(found)

        columns = {tick: responses(start) for tick, start in starts.items()}
        for tick in range(cycle + 1, steps):  # the loop repeats, and so do its responses
            columns[tick] = np.pad(columns[tick - cycle], ((0, 0), (cycle, 0)))[:, :steps]
        cause, effect = np.array([*columns.values()]).transpose(1, 0, 2)
        return np.linalg.norm(np.linalg.solve(cause[:, first_tick:], effect), 2)

    return worst_gain
