"""The loop that is asked about, before anything is proved."""

from dataclasses import asdict

import pytest
import yaml

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError
from platoon_cacc.jobs.tune import tune_question
from platoon_cacc.scenario import claims
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.scenario.names import shipped_names

CAR = {
    "vehicle": {"tau": 0.3, "actuator_delay": 0.2, "gain": 0.9},
    "sensor": {"latency": 0.05},
    "ranges": {"tau": [0.2, 0.4], "actuator_delay": [0.1, 0.3], "gain": [0.8, 1.0]},
}
OLD_CAR = CAR | {"ranges": {"tau": [0.2, 0.4]}}
MATCHED = {"controller": {"match_tau": 0.5, "match_delay": 0.3}}


@pytest.fixture
def driver(tmp_path):
    def driver(car=None, **content):
        if car:
            (tmp_path / "c.yaml").write_text(yaml.safe_dump(car))
        content = {"base": "car", "gains": "g.yaml", "car": car and "c.yaml", **content}
        (tmp_path / "d.yaml").write_text(yaml.safe_dump(content))
        return tmp_path / "d.yaml"

    return driver


@pytest.mark.parametrize(
    "content",
    [
        *({"base": name} for name in shipped_names("drivers")),
        {"car": CAR},
        {"car": CAR, **MATCHED},
        {"car": CAR, "vehicle": {"tau": 0.6}, "assumed": {"actuator_delay": 0.35}},
        {"range": {"latency": 0.1}, "link": {"delay": 0.12}},
        {"speed": {"latency": 0.1}, "supervisor": {"max_descent": 0.1}},
        {"controller": {"law": "blend"}},
    ],
)
def test_a_certificate_for_a_driver_files_loop_fits_its_node(driver, content, monkeypatch):
    monkeypatch.setattr(claims, "_holds", lambda *_: True)
    monkeypatch.setattr(claims, "_established", claims._established.__wrapped__)
    path = driver(**content)
    loop = tune_question(driver=path, alike=True)[0].loop
    claim = Certificate(**asdict(loop), kp=0.1, kd=0.6, method="robust", max_dropouts=9).sealed()
    path.with_name("g.yaml").write_text(gains_text(claim, {"storage": [1.0]}))
    assert load_car(path).setup.certificate_problems == []
    assert tune_question(driver=path)[0].loop == loop


def test_the_car_files_ranges_count_and_flags_beat_them(driver):
    loop = tune_question(driver=driver(CAR), tau=0.25, time_gap=3)[0].loop
    assert (loop.span("tau"), loop.span("driveline_gain")) == ((0.25, 0.25), (0.8, 1.0))
    assert (loop.time_gap, loop.own_latencies, loop.closing_speed_lag) == (3, (0, 0.05), 0.15)
    assert tune_question(driver=driver(CAR, **MATCHED))[0].loop.span("actuator_delay") == (0.2, 0.4)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ({"car": OLD_CAR}, "no range for the gain, so that is taken as exactly 0.9"),
        ({"car": CAR, "vehicle": {"tau": 0.6}}, "vehicle.tau (0.6) is outside the car file's"),
        ({"car": CAR, **MATCHED}, "lags from 0.2 to 0.4 s are not covered"),
        ({"link": {"delay": 0.12}}, "proved to vary by only one beacon period"),
        ({}, "has no link.delay"),
    ],
)
def test_nothing_is_dropped_without_a_word(driver, content, warning):
    assert warning in " ".join(tune_question(driver=driver(**content))[0].warnings)


def test_a_released_car_file_gets_a_word_on_its_gain_unless_a_flag_settles_it(driver):
    car = driver(OLD_CAR).with_name("c.yaml")
    assert "no range for the gain" in tune_question(car=car)[0].warnings[0]
    assert tune_question(car=car, driveline_gain=(0.8, 1))[0].warnings == ()


@pytest.mark.parametrize(
    ("given", "jitter"),
    [
        ({}, 0),
        ({"link_delay": (0.01, 0.04)}, 0.03),
        ({"link_delay": (0, 0.1), "link_jitter": 0}, 0),
    ],
)
def test_a_range_of_link_delays_is_jitter(given, jitter):
    assert tune_question(**given)[0].loop.link_jitter == jitter


@pytest.mark.parametrize(
    ("content", "cause"),
    [({"range": None}, "cannot follow"), ({"controller": {"law": "acc"}}, "acc")],
)
def test_a_driver_file_with_nothing_to_certify(driver, content, cause):
    with pytest.raises(InputError, match=cause):
        tune_question(driver=driver(**content))
