"""Loads the scenario for `run`, `simulate`, `sweep` and the launch file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario


def prepare_scenario(
    name: str | Path | None, say: Callable[[str], None], **options: Any
) -> Scenario:
    """Load a scenario, and `say` what was understood and what its certificate does not cover."""
    scenario = load_scenario(name, **options)
    for note in scenario.notes:
        say(note)
    if problems := scenario.certificate_problems():
        say(f"warning: no certificate covers this run: {'; '.join(problems)}")
    return scenario
