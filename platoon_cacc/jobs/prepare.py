"""Loads the scenario for `run`, `simulate`, `sweep` and the launch file."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.text import some
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.claims import Claim, outages_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario

UNLIKE = "The vehicles differ, and a run has one certificate; `certify SCENARIO` proves each link."


def prepare_scenario(
    name: str | Path | None, say: Callable[[str], None], **options: Any
) -> Scenario:
    """Load a scenario, and `say` what was understood and what its certificate does not cover."""
    scenario = with_certificate(load_scenario(name, **options))
    for note in scenario.notes:
        say(note)
    for warning in (*scenario.time_gap_warnings(), *scenario.guard_warnings()):
        say(f"warning: {warning}")
    if (problems := scenario.certificate_problems()) == [coverage.ONLY_NOISY]:
        say(f"note: {coverage.ONLY_NOISY}")
    elif problems:
        say(f"warning: no certificate covers this run: {some(problems)}")
    return scenario


def with_certificate(scenario: Scenario) -> Scenario:
    """Certify the scenario's own loop, if it has only one and its certificate is for another."""
    if coverage.uncertified_laws(scenario):
        return scenario
    loops = coverage.told_loops(scenario)
    lags = [each.pop("matched_tau") for each in loops if "matched_tau" in each]
    loop, old = loops[0], scenario.certificate
    matched = {"matched_tau": min(lags)} if lags else {}
    stale = old.differences(**loop, **matched) if old else ["the gains have no certificate"]
    if not stale:
        return scenario
    if not all(_same(x, loop[name]) for each in loops for name, x in each.items()):
        return _noted(scenario, UNLIKE)
    epsilon, quickest = (old or Loop()).epsilon, min(lags, default=None)
    certificate, proof, why_not = _certified(epsilon=epsilon, matched_tau_min=quickest, **loop)
    if certificate is None:
        return _noted(scenario, f"This loop cannot be certified: {why_not}.")
    note = f"Certified afresh for {outages_text(certificate)} ({'; '.join(stale)})."
    return _noted(scenario, note, certificate=certificate, proof=proof)


def _noted(scenario: Scenario, note: str, **changes: Any) -> Scenario:
    return replace(scenario, notes=tuple(dict.fromkeys((*scenario.notes, note))), **changes)


def _same(one: Any, other: Any) -> bool:
    return bool(one == other or (isinstance(one, float) and math.isclose(one, other)))


@functools.lru_cache(maxsize=256)
def _certified(kp: float, kd: float, **loop: Any) -> Claim:
    from platoon_cacc.tuning.certify import certify
    from platoon_cacc.tuning.settings import ProofSettings

    try:
        result = certify(kp, kd, Loop(**loop), ProofSettings(effort="quick"))
    except InputError as error:
        return Claim(None, {}, str(error))
    return Claim(result.certificate, result.proof, result.reason)
