"""Loads the scenario for `run`, `simulate`, `sweep` and the launch file."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario


def prepare_scenario(
    name: str | Path | None, say: Callable[[str], None], **options: Any
) -> Scenario:
    """Load a scenario, and `say` what was understood and what its certificate does not cover."""
    scenario = with_certificate(load_scenario(name, **options))
    for note in scenario.notes:
        say(note)
    if problems := scenario.certificate_problems():
        say(f"warning: no certificate covers this run: {'; '.join(problems)}")
    return scenario


def with_certificate(scenario: Scenario) -> Scenario:
    """Certify the scenario's own loop, if it has only one and its certificate is for another."""
    loops = coverage.told_loops(scenario)
    loop, old = loops[0], scenario.certificate
    stale = old.differences(**loop) if old else ["the gains have no certificate"]
    if not stale or any(x != loop[name] for other in loops for name, x in other.items()):
        return scenario
    certificate, outcome = _certified(epsilon=(old or Loop()).epsilon, **loop)
    return replace(
        scenario,
        certificate=certificate or old,
        notes=tuple(dict.fromkeys((*scenario.notes, f"{outcome} ({'; '.join(stale)})."))),
    )


@functools.lru_cache(maxsize=256)
def _certified(kp: float, kd: float, **loop: Any) -> tuple[Certificate | None, str]:
    from platoon_cacc.tuning.certify import certify
    from platoon_cacc.tuning.settings import ProofSettings

    try:
        result = certify(kp, kd, Loop(**loop), ProofSettings(effort="quick"))
    except InputError as error:
        return None, f"This loop cannot be certified: {error}"
    if result.certificate is None:
        return None, f"This loop cannot be certified: {result.reason}"
    what = "any outage" if result.any_outage else f"Δ = {result.max_dropouts}"
    return result.certificate, f"Certified afresh for {what}"
