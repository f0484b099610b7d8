"""Plays the cases, and tries changes to the settings on those that fail."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.rehearsal.cases import Case, standard_cases
from platoon_cacc.sim.rehearsal.checks import Failure
from platoon_cacc.sim.rehearsal.driving import Drive, drive
from platoon_cacc.sim.rehearsal.search import worst_case
from platoon_cacc.sim.rehearsal.stage import Stage

TRIAL_STEPS = 18_000  # of one follower, that may be spent on trying changes


@dataclass(frozen=True)
class Played:
    """`remedy` is a change with which this case was played again, and passed."""

    case: Case
    drive: Drive
    failures: tuple[Failure, ...]
    remedy: str | None = None


def rehearse(stage: Stage, only: Collection[str] = ()) -> list[Played]:
    cases = standard_cases(stage)
    names = [*(each.name for each in cases), "search"]
    if unknown := [name for name in only if name not in names]:
        raise InputError(f"there is no case {unknown[0]!r}; there are {', '.join(names)}")
    cases = [each for each in cases if not only or each.name in only]
    if not only or "search" in only:
        cases.append(worst_case(stage))
    results, left = [], TRIAL_STEPS
    for case in cases:
        played = _played(stage, case)
        for remedy, changed, again in _trials(stage, case) if played.failures else ():
            left -= again.scenario.steps * len(again.scenario.setups)
            if left >= 0 and not _played(changed, again).failures:
                played = replace(played, remedy=remedy)
                break
        results.append(played)
    return results


def _played(stage: Stage, case: Case) -> Played:
    driven = drive(case.scenario, stage.driver, case.noisy)
    found = (check(stage, driven) for check in case.checks)
    return Played(case, driven, tuple(failure for failure in found if failure))


def _trials(stage: Stage, case: Case) -> Iterator[tuple[str, Stage, Case]]:
    law, held = stage.car.controller, stage.setup.time_gap_at(stage.speed)
    wider = math.ceil(10 * (held if held > law.time_gap else 1.4 * held)) / 10
    softer = {"kp": float(f"{law.kp / 4:.2g}"), "kd": float(f"{law.kd / 2.5:.2g}")}
    for change in (
        {"time_gap": wider},
        softer | {"time_gap": wider},
        {"standstill_gap": 2 * law.standstill_gap},
    ):
        with suppress(InputError):  # such as gains that are too soft to be stable
            changed = replace(stage, base=_with(stage.base, change))
            rebuilt = (each for each in standard_cases(changed) if each.name == case.name)
            again = next(rebuilt, replace(case, scenario=_with(case.scenario, change)))
            yield ", ".join(f"{key} {value:g}" for key, value in change.items()), changed, again


def _with(scenario: Scenario, change: dict[str, Any]) -> Scenario:
    law = replace(scenario.common.controller, **change)
    overrides = {n: replace(each, controller=law) for n, each in scenario.overrides.items()}
    return replace(scenario, common=replace(scenario.common, controller=law), overrides=overrides)
