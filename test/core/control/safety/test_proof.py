"""A sample of `benchmarks/guard.py`, which does the worst that the assumptions allow."""

import runpy
from pathlib import Path

import pytest

ATTACK = runpy.run_path(str(Path(__file__).parents[4] / "benchmarks" / "guard.py"))
SEEDS = (509, *range(60))  # few runs but the first move off so soon after braking at rest


def test_the_gap_stays_above_min_gap_and_the_attack_comes_close():
    margins = list(ATTACK["margins"](SEEDS))
    assert -ATTACK["ROUNDING"] <= min(margins) < 0.02


@pytest.mark.parametrize("allowance", [*ATTACK["WEAKENED"], *ATTACK["PATCHED"]])
def test_without_any_one_allowance_the_same_check_fails(allowance):
    margins = ATTACK["margins"](SEEDS, allowance)
    assert any(margin < -ATTACK["ROUNDING"] for margin in margins)
