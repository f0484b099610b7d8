import math

import numpy as np
import pytest
import yaml
from scipy.signal import lfilter

from platoon_cacc.analysis.metrics import measure
from platoon_cacc.analysis.record import from_trace, leader_omega
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import filter_weight
from platoon_cacc.jobs.certify import certify, certify_question, certify_scenario, check_file
from platoon_cacc.jobs.tune import tune
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate

CAR = {
    "vehicle": {"tau": 0.4, "actuator_delay": 0.3, "gain": 0.95},
    "sensor": {"period": 0.05, "latency": 0.1, "gap_noise": 0.1},
    "ranges": {"tau": [0.35, 0.45], "actuator_delay": [0.25, 0.35]},
}
LORRY = {"tau": 0.6, "actuator_delay": 0.3}


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        text = content if isinstance(content, str) else yaml.safe_dump(content)
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def test_from_a_car_file_to_a_covered_run_of_unlike_cars(save):
    result = certify(0.1, 0.9, car=save("car.yaml", CAR), time_gap=1.4, effort="quick")
    assert (result.loop.span("tau"), result.loop.driveline_gain) == ((0.35, 0.45), 0.95)
    assert result.shortest_time_gap < 1.4 < result.fallback_time_gap
    gains = save("gains.yaml", gains_text(result.certificate, result.proof))
    assert check_file(gains).problems == []
    assert certify_question(gains=gains)[0].loop == result.loop
    assert certify_question(gains=gains, tau=0.3)[0].loop.span("tau") == (0.3, 0.3)

    def run(tau):
        cars = {0: {"tau": 0.35, "actuator_delay": 0.25}, 2: {"tau": tau, "actuator_delay": 0.3}}
        content = {
            "gains": "gains.yaml",
            "vehicles": 3,
            "duration": 120,
            "link": {"dropouts": result.max_dropouts},
            "leader": {"sine_amplitude": 0.5, "sine_period": 6},
            "overrides": {number: {"vehicle": car} for number, car in cars.items()},
        }
        return load_scenario(save("run.yaml", content))

    assert run(0.5).certificate_problems() == [
        "tau is 0.5, but the certificate is for 0.35 to 0.45"
    ]
    inside = run(0.37)
    assert inside.certificate_problems() == []
    assert (inside.setups[2].worst("tau"), inside.setups[2].worst("actuator_delay")) == (0.45, 0.35)
    trace = simulate(inside)
    omegas = [leader_omega(trace.command[:, 0], filter_weight(1.4, 0.01)), *trace.omega.T[1:]]
    shapes = zip(coverage.bounded_filters(inside), omegas, strict=True)
    bounded = np.array([lfilter(shape[:2], [1, -shape[2]], omega) for shape, omega in shapes])
    norms = np.linalg.norm(bounded, axis=1)
    assert (norms[1:] / norms[:-1] <= math.sqrt(1.01)).all()
    reported = measure(from_trace(trace, inside)).vehicles[1:]
    assert [each.amplification for each in reported] == pytest.approx(norms[1:] / norms[:-1])
    assert outcome_of(inside).amplification == pytest.approx(max(norms[1:] / norms[:-1]))
    # It is one filter of each car's acceleration, whatever that car's lag.
    sizes = np.linalg.norm(trace.acceleration[-6000:-600], axis=0)
    assert sizes / sizes[0] == pytest.approx(
        np.linalg.norm(bounded[:, -6000:-600], axis=1) / np.linalg.norm(bounded[0, -6000:-600]),
        0.03,
    )


@pytest.mark.parametrize(
    ("law", "counts", "weakest"),
    [
        ({"time_gap": 1.2}, [(None, 0), (10, 11)], 1),
        ({"time_gap": 1.2, "match_tau": 0.6, "match_delay": 0.3}, [(10, 11), (10, 11)], 1),
    ],
)
def test_a_lorry_can_follow_a_car_that_matches_it(save, law, counts, weakest):
    """The outages that break it are an independent prototype's."""
    content = {
        "vehicles": 3,
        "plain": True,
        "controller": {"kp": 0.1, "kd": 0.7, **law},
        "vehicle": LORRY,
        "sensor": {"latency": 0.1},
        "link": {"delay": 0.02},
        "overrides": {0: {"vehicle": {"tau": 0.2, "actuator_delay": 0.1}}},
    }
    fleet = certify_scenario(save("s.yaml", content), effort="quick")
    assert [(link.max_dropouts, link.broken_at) for link in fleet.links] == counts
    assert (fleet.weakest, fleet.reference) == (weakest, (1.2, 0.6))
    assert [link.certificate for link in fleet.links] == [None, None]


def test_the_guards_figures_for_ranges_are_those_of_a_run_with_that_certificate(save):
    result = certify(0.1, 0.9, car=save("car.yaml", CAR), time_gap=1.5, effort="quick")
    save("gains.yaml", gains_text(result.certificate, result.proof))
    content = {"sensor": {"gap_noise": 0.1}, "supervisor": {"predecessor_braking": 9}}
    setup = load_scenario(save("run.yaml", {"gains": "gains.yaml", **content})).setups[1]
    assert setup.span("tau") == (0.35, 0.45)
    assert result.tolerated_miss == setup.tolerated_miss > 0
    assert result.shortest_time_gap == setup.shortest_time_gap
    assert result.miss_conditions.noise["gap_noise"] == 0.1


def test_a_scenarios_tolerated_miss_is_each_cars_own_on_a_level_road(save):
    def misses(**more):
        late = {2: {"sensor": {"latency": 0.2}}}
        content = {"vehicles": 3, "controller": {"time_gap": 1.2}, "overrides": late, **more}
        fleet = certify_scenario(save("s.yaml", content), effort="quick", search_limit=0)
        return [link.tolerated_miss for link in fleet.links]

    first, second = level = misses()
    assert first - second == pytest.approx(0.2)
    assert misses(grade=-0.08) == misses(grade=0.08) == level
    assert misses(supervisor={"max_descent": 0.08}) == level
    assert misses(plain=True) == [None, None]


def test_with_nothing_certified_it_gives_the_smallest_time_gap():
    loop = {"tau": (0.3, 0.5), "actuator_delay": 0.3, "link_delay": 0.1}
    result = certify(0.2, 0.8, time_gap=0.5, **loop)
    assert (result.max_dropouts, result.broken_at) == (None, 0)
    gap = result.smallest_time_gap
    assert f"{gap:g} s" in result.reason
    assert certify(0.2, 0.8, time_gap=gap, search_limit=0, **loop).max_dropouts == 0


@pytest.mark.parametrize(("radar", "warned"), [({}, True), ({"gap_noise": 0}, False)])
def test_a_car_that_was_measured_alone_is_not_silently_given_a_perfect_radar(save, radar, warned):
    car = save("car.yaml", {"vehicle": LORRY, "sensor": {"speed_noise": 0.02, **radar}})
    result = certify(0.1, 0.7, car=car, time_gap=2, effort="quick", search_limit=1)
    assert any("give --gap-noise" in text for text in result.warnings) == warned


def test_tune_keeps_to_a_ceiling_on_the_noise_and_shows_what_slower_settling_buys():
    car = {"tau": 0.4, "actuator_delay": 0.3, "sensor_latency": 0.1, "control_period": 0.05}
    few = {"effort": "quick", "c1_points": 16, "c2_points": 0, "slowest_pole": -0.367}
    result = tune(time_gap=1.2, max_command_noise=0.013, **few, **car)
    assert result.command_noise <= 0.013
    assert result.kd < 0.55  # with no ceiling it is 0.57
    assert (result.slowest_pole, result.quicker) == (-0.367, ())
    assert [each.slowest_pole for each in result.slower] == [-0.183, -0.092]
    assert result.slower[-1].max_dropouts > result.max_dropouts
    with pytest.raises(InputError, match="command noise"):
        tune(time_gap=1.2, max_command_noise=1e-4, **car)
