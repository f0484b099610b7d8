"""Gains files as format version 2 wrote them. Never edit one."""

from pathlib import Path

import pytest

from platoon_cacc.jobs.certify import check_file


@pytest.mark.parametrize("name", ["gains_ranges.yaml", "gains_blend.yaml"])
def test_a_version_2_certificate_still_checks(name):
    assert check_file(Path(__file__).parent / "v2" / name).problems == []
