"""Loads the scenario for `run`, `simulate`, `sweep` and the launch file."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario

QUICK_TICKS = 40  # of delay; a certificate for more would hold a run up for many seconds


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
    first = scenario.setups[1]
    if not first.certificate_problems or not scenario.alike:
        return scenario
    loop = first.loop_values()
    if any(setup.loop_values() != loop for setup in scenario.setups.values()):
        return scenario
    epsilon = first.certificate.epsilon if first.certificate else Loop.epsilon
    certificate, outcome = _certified(epsilon=epsilon, **loop)
    note = f"{outcome} ({'; '.join(first.certificate_problems)})."
    return replace(
        scenario,
        certificate=certificate or scenario.certificate,
        notes=tuple(dict.fromkeys((*scenario.notes, note))),
    )


@functools.lru_cache(maxsize=256)
def _certified(kp: float, kd: float, **loop: float) -> tuple[Certificate | None, str]:
    from platoon_cacc.tuning.certify import certify
    from platoon_cacc.tuning.settings import ProofSettings

    if ticks(max(loop["actuator_delay"], loop["link_delay"]), loop["control_period"]) > QUICK_TICKS:
        return None, "A delay this long is slow to certify; use `certify -o FILE`, then --gains"
    result = certify(kp, kd, Loop(**loop), ProofSettings(effort="quick"))
    if result.certificate is None:
        return None, f"This loop cannot be certified: {result.reason}"
    return result.certificate, f"Certified afresh for Δ = {result.max_dropouts}"
