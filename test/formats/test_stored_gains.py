"""Gains files as format versions 2 and 3 wrote them. Never edit one."""

from dataclasses import replace
from pathlib import Path

import pytest

from platoon_cacc.core.control.certificate import JITTER
from platoon_cacc.jobs.certify import check_file
from platoon_cacc.scenario.car import read_car
from platoon_cacc.scenario.gains import gains_text, read_gains

V2, V3 = (Path(__file__).parent / name for name in ("v2", "v3"))


@pytest.mark.parametrize("name", ["gains_ranges.yaml", "gains_blend.yaml"])
def test_a_version_2_certificate_still_checks(name):
    assert check_file(V2 / name).problems == []


def test_a_version_2_range_of_link_delays_is_no_claim_about_jitter():
    claim = replace(read_gains(V2 / "gains_ranges.yaml").certificate, link_delay_min=0.0).sealed()
    assert claim.differences(link_delay_min=0.01, link_delay=0.02, link_jitter=0.01) == [JITTER]


def test_a_version_3_certificate_and_the_car_file_that_it_is_for():
    file, problems = check_file(V3 / "gains.yaml")
    claim, car = file.certificate, read_car(V3 / "car.yaml")
    assert (problems, claim.alike, claim.span("driveline_gain")) == ([], True, car.ranges["gain"])
    assert (claim.link_jitter, claim.speed_latency, claim.speed_period) == (0.1, 0, 0.05)
    assert (claim.sensor_wait, claim.first_link_gain > 1.1) == (0.025, True)


@pytest.mark.parametrize(
    ("path", "version"), [("v1/gains.yaml", 1), ("v2/gains_ranges.yaml", 2), ("v3/gains.yaml", 3)]
)
def test_a_file_is_written_in_the_lowest_version_that_holds_it(path, version):
    file = read_gains(V2.parent / path)
    assert f"format_version: {version}\n" in gains_text(file.certificate, file.proof)
