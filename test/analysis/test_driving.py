"""Bad driving, on made-up records and the plain law, so that no supervisor decides the result."""

import re
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import Assumption, RunRecord, Series, Vehicle, vehicle_name
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.limits import MAX_DROPOUTS

TIME = np.arange(0, 120, 0.05)
STEADY = np.full(len(TIME), 25.0)
SHORT_GAP = {"kp": 0.2, "kd": 0.7, "time_gap": 0.3}
NOISY = {"gap_noise": 0.5, "gap_rate_noise": 0.3}


def speeds(*corners):
    return np.interp(TIME, corners[::2], corners[1::2])


def modes(*spans):
    found = np.full(len(TIME), Mode.COOPERATIVE)
    for mode, start, end in spans:
        found[(start <= TIME) & (end > TIME)] = mode
    return found


def judged(*cars, mode=None, **facts):
    vehicles = []
    for number, speed in enumerate(cars):
        acceleration = np.gradient(speed, TIME)
        signals = {"speed": speed, "acceleration": acceleration, "omega": acceleration}
        if number:
            signals |= {"gap": STEADY, "mode": modes() if mode is None else mode}
            signals |= dict.fromkeys(("reason", "limited"), np.zeros(len(TIME), bool))
        series = {key: Series(TIME, value) for key, value in signals.items()}
        vehicles.append(Vehicle(vehicle_name(number), **series))
    return verdict_of(RunRecord("made up", tuple(vehicles), ground_truth=True, **facts))


def verdict_of(record):
    metrics = measure(record)
    return metrics, judge(record, metrics)


def kinds(metrics):
    return {each.kind for each in metrics.incidents if not each.provoked}


def test_emergencies_and_changes_of_mode_are_counted():
    mode = modes((Mode.EMERGENCY, 0, 1), (Mode.FALLBACK, 5, 9), (Mode.EMERGENCY, 9, 10))
    metrics, verdict = judged(STEADY, STEADY, mode=mode)
    leader, follower = metrics.to_json()["vehicles"]
    assert (follower["emergencies"], follower["mode_changes"]) == (2, 4)
    assert (leader["emergencies"], leader["mode_changes"]) == (None, None)
    assert (verdict.tone, verdict.findings[0].summary) == (
        "bad",
        "1 follower braked in emergency, 2 times",
    )


@pytest.mark.parametrize(("start", "tone"), [(11, "warning"), (60, "bad")])
def test_hard_braking_ahead_excuses_an_emergency_for_a_while(start, tone):
    leader = speeds(10, 25, 12, 15)
    verdict = judged(leader, leader, mode=modes((Mode.EMERGENCY, start, start + 1)))[1]
    assert verdict.tone == tone
    assert verdict.headline.startswith("1 follower braked in emergency, once")


def test_an_emergency_is_told_with_how_much_harder_the_braking_got():
    cars = speeds(10, 25, 12, 17), speeds(11, 25, 12.6, 17), speeds(12, 25, 13, 17.5)
    verdict = judged(*cars, mode=modes((Mode.EMERGENCY, 11, 13)))[1]
    (found,) = [each for each in verdict.findings if "emergency" in each.summary]
    assert found.detail.endswith("was 7.5 m/s², by vehicle 2; the leader's was 4.0.")


def test_a_needless_stop_leads_the_headline():
    stops = [speeds(20 + n, 25, 40 + n, 0) for n in range(2)]
    metrics, verdict = judged(STEADY, STEADY, *stops)
    assert verdict.headline.startswith("2 followers stopped while the leader drove on")
    assert "vehicle 2" in verdict.findings[0].detail
    assert judged(STEADY, *stops, mode=modes((Mode.OFF, 10, 999)))[0].incidents == ()
    assert kinds(metrics) == {"stopped", "slow"}


def test_straying_is_blamed_on_the_car_that_the_others_followed():
    dips = [speeds(20 + n, 25, 40 + n, 17 - n, 60 + n, 25) for n in range(3)]
    metrics, verdict = judged(STEADY, STEADY, *dips)
    assert [(x.vehicle, x.value, x.followers) for x in metrics.incidents] == [(2, 17, 3)]
    assert "up to 40% from the speed of the leader, starting with vehicle 2" in verdict.headline
    later = speeds(80, 25, 95, 12, 110, 25)
    assert judged(STEADY, dips[0], later)[0].incidents[0].vehicle == 2


def test_a_long_platoon_may_stop_and_move_off_late():
    cars = [speeds(5 + 2 * n, 20, 20 + 2 * n, 0, 25 + 2 * n, 0, 40 + 2 * n, 20) for n in range(30)]
    assert judged(*cars)[0].incidents == ()


def test_a_car_that_never_moves_off_again_has_stopped_needlessly():
    metrics, _ = judged(speeds(5, 20, 20, 0, 25, 0, 40, 20), speeds(6, 20, 21, 0))
    assert "stopped" in kinds(metrics)


@pytest.mark.parametrize(
    ("extreme", "tone", "words"),
    [(19, "warning", "24%"), (42, "bad", "68%"), (21.2, None, ""), (29, None, "")],
)
def test_straying_from_the_leaders_speed(extreme, tone, words):
    follower = speeds(10, 25, 30, extreme, 50, 25)
    _, verdict = judged(STEADY, follower, mode=modes((Mode.FALLBACK, 10, 999)))
    if tone:
        assert verdict.findings[0].tone == tone
        assert verdict.headline.startswith(f"Followers strayed up to {words}")
    else:
        assert verdict.headline == "No collision. Amplification cannot be told."


@pytest.mark.parametrize(
    ("follower", "kind", "share"),
    [
        (speeds(10, 22, 12, 27), "acceleration", 2.5 / 2),
        (speeds(10, 30, 11, 28, 13, 20.4, 14, 19), "braking", 3.8 / 3.5),
        (speeds(10, 25, 11.5, 20.5), "jerk", 3 / 2.5),
        (speeds(10, 0, 12, 7), None, 3.5 / 4),
    ],
)
def test_comfort_against_the_limits_at_each_speed(follower, kind, share):
    metrics, verdict = judged(speeds(0, follower[0], 8, follower[-1]), follower)
    assert metrics.vehicles[1].comfort == pytest.approx(share, rel=0.01)
    assert kinds(metrics) == {kind} - {None}
    assert ("comfort limits" in verdict.headline) == bool(kind)


def test_discomfort_that_the_leader_began_stays_out_of_the_headline():
    verdict = judged(speeds(10, 25, 13, 13), speeds(11, 25, 14, 13))[1]
    assert "comfort" not in verdict.headline
    assert any("ISO 15622" in each.detail for each in verdict.findings)


def test_chattering_modes():
    def headline(period):
        spans = [(Mode.HOLD, start, start + 1) for start in range(0, 120, period)]
        return judged(0 * STEADY, 0 * STEADY, mode=modes(*spans))[1].headline

    assert headline(3).startswith("The mode chattered")
    assert headline(15).startswith("No collision")


def test_opening_gaps_is_not_amplification_and_hides_none():
    def growth(step):
        wave = np.sin(TIME) * np.clip(TIME - 10, 0, 1)
        opening = speeds(10, 0, 20, 1, 40, 1, 50, 0)
        cars = [25 + 0.5 * step**n * wave - n / 2 * opening for n in range(8)]
        return judged(*cars, mode=modes((Mode.FALLBACK, 10, 999)))[0].growth

    assert (growth(1.01).largest > growth(1.01).limit, growth(1.01).amplifying) == (True, False)
    assert growth(1.15).amplifying


def test_a_lunge_that_grows_is_amplification():
    def growth(rate):
        cars = speeds(10, 0, 20, 15), speeds(11, 0, 12, rate, 22, 15), speeds(13, 0, 22.5, 15)
        return judged(*cars)[0].growth

    assert [growth(rate).amplifying for rate in (2, 3.1)] == [False, True]


@pytest.mark.parametrize(("law", "grows"), [("flatbed", False), ("acc", True)])
def test_another_law_is_judged_by_its_motion_too(run_of, law, grows):
    """A step in an unfiltered command is a spike in ω. ACC at 0.6 s and this lag is unstable."""
    car = {"controller": {"law": law, "time_gap": 0.6}, "vehicle": {"tau": 0.6 if grows else 0.1}}
    growth = measure(run_of(plain=True, vehicles=6, duration=20, **car).record).growth
    assert (growth.largest > growth.limit, growth.amplifying) == (True, grows)


def test_noise_alone_is_not_amplification(run_of):
    def verdict(amplitude, **more):
        leader = {"initial_speed": 20, "sine_amplitude": amplitude, "sine_period": 12}
        sensor = NOISY | {"period": 0.1}
        run = run_of(leader=leader, plain=True, sensor=sensor, vehicles=5, duration=24, **more)
        return verdict_of(run.record)

    assert "Amplification cannot be told" in verdict(0)[1].headline
    metrics, calm = verdict(0.2)
    assert metrics.growth.largest > metrics.growth.limit
    assert "grew" not in calm.headline
    deaf = verdict(1, controller={"kp": 0.3, "kd": 0.4}, link={"blackouts": [{"start": 0}]})
    assert "Disturbances grew" in deaf[1].headline


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"leader": {"initial_speed": 0, "commands": []}}, "came to a standstill"),
        ({"sensor": {"fails_at": 4}}, "sensor"),
        ({"sensor": {"max_range": 10}}, "max_range|lost its target"),
    ],
)
def test_the_plain_law_leaves_its_certificate_without_a_mode_to_say_so(run_of, content, cause):
    metrics, verdict = verdict_of(run_of(plain=True, **content).record)
    assert metrics.certificate.inside is False
    assert any(re.search(cause, each.detail) for each in verdict.findings)


def test_a_time_gap_that_is_not_held_is_named(run_of):
    record = run_of(vehicle={"tau": 0.3, "actuator_delay": 0.3}, controller=SHORT_GAP).record
    metrics, verdict = verdict_of(record)
    held = f"{record.scenario.setups[1].time_gap:.3g} s"
    assert "The time gap was longer than asked for" in verdict.headline
    assert held in str(verdict.findings)
    assert any(held in note for note in metrics.notes)
    earlier = replace(record, recorded_settings="format_version: 1\n")
    assert "time gap" not in verdict_of(earlier)[1].headline
    second = replace(earlier, recorded_settings="format_version: 2\n")
    assert second.time_gap_warnings()
    leader, first, *rest = second.vehicles
    nearer = replace(first, gap=first.gap._replace(value=first.gap.value - 1))
    assert not replace(second, vehicles=(leader, nearer, *rest)).time_gap_warnings()


def certified(record, **claim):
    certificate = replace(record.scenario.certificate, **claim).sealed()
    return replace(record, scenario=replace(record.scenario, certificate=certificate))


def test_a_certificate_for_any_outage_is_not_left_by_a_blackout(run_of):
    record = run_of(plain=True, link={"blackouts": [{"start": 5}]}).record
    assert measure(record).certificate.inside is False
    metrics, verdict = verdict_of(certified(record, any_outage=True, max_dropouts=MAX_DROPOUTS))
    assert metrics.certificate.inside
    assert "any number in a row" in str(verdict.findings)


def test_a_certificate_for_a_range_of_cars_bounds_omega_less_the_lag(run_of):
    leader = {"initial_speed": 20, "sine_amplitude": 0.3, "sine_period": 2}
    slow = {"overrides": {2: {"vehicle": {"tau": 0.3}}}, "link": {"dropouts": 0}, "duration": 30}
    record = run_of(plain=True, leader=leader, **slow).record
    plain, ranged = (
        measure(each).vehicles[2].amplification
        for each in (record, certified(record, tau=0.3, tau_min=0.1))
    )
    assert ranged / plain == pytest.approx(abs((1 + 0.1j * np.pi) / (1 + 0.3j * np.pi)), rel=0.03)


def test_a_collision_ends_the_certificate(run_of):
    record = run_of(plain=True).record
    time, gap = record.vehicles[2].gap
    crashed = replace(record.vehicles[2], gap=Series(time, np.where(time < 5, gap, -1)))
    left = measure(replace(record, vehicles=(*record.vehicles[:2], crashed))).certificate.left_at
    assert (left.time, left.vehicle, left.cause) == (5, 2, "collided")


@pytest.mark.parametrize(
    ("held", "inside", "words"),
    [(False, False, "did not hold"), (None, None, "cannot be told"), (True, None, "as far as")],
)
def test_real_cars_are_held_against_what_was_measured(held, inside, words):
    rows = Assumption(1, "lag", "0.3 s", "0.3 s", True), Assumption(1, "outage", "9", "5", held)
    metrics, verdict = judged(STEADY, STEADY, assumptions=rows)
    assert metrics.certificate.inside is inside
    assert words in verdict.findings[2].summary
    assert metrics.to_json()["assumptions"][1]["held"] is held
