"""Cars are simulated here, step by step, by code that shares nothing with the fit."""

import math

import numpy as np
import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.tuning.identification import Signal, fit_response, noise_of, period_of

DT = 0.02
TIME = np.arange(2000) * DT
STEPS = np.repeat([0, 1, -1, 2, 0, -2, 1, -3, 3, 0, -1, 2, -2, 1, 0, -1], 125).astype(float)
CRUISE = 20.0


def drive(asked, tau=0.4, delay=0.3, gain=1.0, *, seed=0, follow=False, wind=0.0, answer=None):
    """Command, speed and acceleration. With `follow`, of a car behind one that does `asked`."""
    dice = np.random.default_rng(seed)
    noise = (dice.normal(size=(len(asked), 4)) * (0.02, 0.1, 0.1, 1.0)).tolist()
    late, decay = round(delay / DT), math.exp(-DT / tau)
    v = ahead = CRUISE
    a = u = gust = 0.0
    gap, rows = 1.5 * v, []
    for k, wanted in enumerate(asked.tolist()):
        gust += -gust * DT / 3 + wind * math.sqrt(2 * DT / 3) * noise[k][3]
        speed, felt = v + noise[k][0], a + gust + noise[k][1]
        error, rate = gap + noise[k][2] - 1.5 * speed, ahead - speed - 1.5 * felt
        u = u + DT / 1.5 * (0.2 * error + 0.7 * rate + wanted - u) if follow else wanted
        rows.append((u, speed, felt))
        acting = gain * rows[k - late][0] if k >= late else 0.0
        acting = answer(k * DT, acting) if answer else acting
        v += (acting + gust) * DT + (a - acting) * tau * (1 - decay)
        a = acting + (a - acting) * decay
        if v < 0:
            v = a = 0.0
        ahead += wanted * DT
        gap += (ahead - v) * DT
    return [Signal(TIME, column) for column in np.transpose(rows)]


def speed_loop(asked, tau, delay, limit=math.inf):
    v, speeds = asked[0], []
    for k in range(len(asked)):
        speeds.append(v)
        change = (asked[max(k - round(delay / DT), 0)] - v) * (1 - math.exp(-DT / tau))
        v += min(max(change, -limit * DT), limit * DT)
    return Signal(TIME, speeds + np.random.default_rng(0).normal(0, 0.005, len(asked)))


def is_near(found, tau=0.4, delay=0.3, within=0.03):
    return (found.tau, found.actuator_delay) == pytest.approx((tau, delay), abs=within)


def holds(found, tau, delay):
    (low, high), (least, most) = found.tau_range, found.actuator_delay_range
    return low <= tau <= high and least <= delay <= most


def test_seeded_cars_are_recovered_and_lie_in_their_ranges():
    inside = []
    for seed in range(8):
        dice = np.random.default_rng(seed)
        tau, delay, gain = dice.uniform(0.1, 0.8), DT * dice.integers(26), dice.uniform(0.8, 1.1)
        command, speed, felt = drive(STEPS, tau, delay, gain, seed=seed, follow=seed % 2)
        found = fit_response(command, speed=speed, acceleration=felt if seed % 4 < 2 else None)
        assert is_near(found, tau, delay, 0.05), seed
        assert found.gain == pytest.approx(gain, abs=0.03)
        assert np.ptp(found.tau_range) < 0.2
        assert (found.braking, found.max_braking, found.max_acceleration) == (None, None, None)
        inside.append(holds(found, tau, delay))
    assert np.mean(inside) >= 0.9


def test_wind_in_closed_loop_widens_the_ranges_until_they_hold_the_truth():
    calm, windy = (
        fit_response(command, speed=speed, acceleration=felt)
        for command, speed, felt in (drive(STEPS, follow=True, wind=each) for each in (0, 0.15))
    )
    assert holds(windy, 0.4, 0.3)
    assert np.ptp(windy.tau_range) > np.ptp(calm.tau_range)


def test_signals_keep_their_own_times_and_a_held_sensor_is_no_delay():
    command, speed, _ = drive(STEPS)
    held = Signal(TIME + 1e9, np.repeat(speed.value[::5], 5))
    changes = np.flatnonzero(np.diff(STEPS, prepend=9, append=9)).clip(max=len(TIME) - 1)
    assert is_near(fit_response(Signal(TIME[changes] + 1e9, command.value[changes]), speed=held))
    assert period_of(held) == pytest.approx(0.1, abs=1e-3)
    assert noise_of(speed) == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize("limit", [math.inf, 1.5])
def test_a_speed_command(limit):
    asked = np.repeat([1, 1.2, 1, 2.5, 2.3, 1, 1.3, 2.8, 2.6, 1], 200).astype(float)
    speed = speed_loop(asked, 0.2, 0.1, limit)
    found = fit_response(Signal(TIME, asked), speed=speed, commands_speed=True)
    assert is_near(found, 0.2, 0.1)
    limits = (None, None) if limit == math.inf else pytest.approx((1.5, 1.5), abs=0.05)
    assert (found.max_braking, found.max_acceleration) == limits


def test_a_gentle_speed_command_in_coarse_steps_shows_neither_a_short_lag_nor_a_limit():
    asked = np.repeat((0.6 + 0.3 * np.sin(0.4 * TIME) + 0.1 * np.sin(0.8 * TIME))[::4], 4)
    command = Signal(TIME[::4], asked[::4])
    found = fit_response(command, speed=speed_loop(asked, 0.3, 0.24), commands_speed=True)
    assert holds(found, 0.3, 0.24)
    assert (found.max_braking, found.max_acceleration) == (None, None)


def test_saturation_is_left_out_and_gives_the_limit():
    command, speed, felt = drive(STEPS, answer=lambda _, u: max(u, -1.5))
    found = fit_response(command, speed=speed, acceleration=felt)
    assert is_near(found)
    assert found.max_braking == pytest.approx(1.5, abs=0.05)
    assert found.max_acceleration is None
    assert found.seconds(found.left_out["saturation"]) == pytest.approx(7.5, abs=0.5)


@pytest.mark.parametrize("with_speed", [True, False])
def test_standstill_is_left_out(with_speed):
    command, speed, felt = drive(np.where((TIME > 20) & (TIME < 32), -4.0, STEPS))
    found = fit_response(command, speed=speed if with_speed else None, acceleration=felt)
    assert is_near(found)
    assert found.seconds(found.left_out["standstill"]) > 5
    assert found.hardest_braking == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize("flagged", [True, False])
def test_a_takeover_is_left_out_and_its_braking_does_not_count(flagged):
    def person(time, asked):
        return -5 * math.sin(time) if 26 < time < 33 else asked

    command, speed, felt = drive(STEPS, answer=person)
    command.value[(TIME > 25.7) & (TIME < 33) & flagged] = np.nan
    found = fit_response(command, speed=speed, acceleration=felt)
    assert is_near(found)
    assert found.seconds(found.left_out["disengaged" if flagged else "not following"]) > 6
    assert found.hardest_braking == pytest.approx(3, abs=0.1)


def test_brakes_that_are_slower_than_the_engine_are_named_and_lie_in_the_ranges():
    engine, brakes = drive(STEPS.clip(min=0), 0.2, 0.1), drive(-STEPS.clip(max=0), 0.5, 0.3, seed=1)
    felt = Signal(TIME, engine[2].value - brakes[2].value)
    found = fit_response(Signal(TIME, STEPS), acceleration=felt)
    assert is_near(found.accelerating, 0.2, 0.1)
    assert is_near(found.braking, 0.5, 0.3)
    assert holds(found, 0.2, 0.1)
    assert holds(found, 0.5, 0.3)


@pytest.mark.parametrize(
    ("asked", "spoil", "reason"),
    [
        (0 * STEPS, None, "the command never changes"),
        (0.002 * STEPS, None, "explains only"),
        (np.sin(0.5 * TIME + 1), lambda t, a: (t[250:], a[250:]), "cannot tell the lag"),
        (STEPS, lambda t, a: (t, -a), "wrong sign"),
        (STEPS, lambda t, a: (t, 3.6 * a), "3.6 times what it is told"),
        (STEPS, lambda t, a: (t + 100, a), "share no time"),
        (STEPS, lambda t, a: (t + 2.2, a), "share a clock|explains only|cannot tell"),
        (STEPS, lambda t, a: (t[::50], a[::50]), "too seldom"),
        (STEPS, lambda t, a: (t[:150], a[:150]), "only 3 s of the log can be used"),
        (STEPS, lambda t, a: (t * 1000, a), "limit of 4 hours"),
    ],
)
def test_a_log_that_cannot_tell_is_refused_with_the_reason(asked, spoil, reason):
    command, _, felt = drive(asked)
    with pytest.raises(InputError, match=reason):
        fit_response(command, acceleration=Signal(*spoil(*felt)) if spoil else felt)
