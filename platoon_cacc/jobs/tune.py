"""Finds the gains that tolerate the most lost beacons."""

from __future__ import annotations

from typing import Any

from platoon_cacc.core.loop import Loop
from platoon_cacc.jobs.tune_figures import ANY_GAINS
from platoon_cacc.jobs.tune_inputs import Inputs
from platoon_cacc.jobs.tune_question import Question, sorted_into
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.tuning import search
from platoon_cacc.tuning.result import Progress, Result
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings


def tune(progress: Progress | None = None, **given: Any) -> Result:
    """`given` are the command's flags with underscores. A range is a (low, high)."""
    question, limits = tune_question(**given)
    result = question.answer(progress)
    if question.dropouts is not None:
        return result
    return search.slower_settling(result, question.settings, limits)


def tune_question(**given: Any) -> tuple[Question, SearchSettings]:
    sections, inputs = (Loop, ProofSettings, SearchSettings), Inputs()
    if (driver := given.get("driver")) is not None:  # its own gains may not suit its car yet
        inputs.add_driver(load_car(driver, untuned=True, **ANY_GAINS))
    loop, settings, limits, dropouts = sorted_into(sections, given, "tune", inputs)
    return Question(
        loop,
        settings,
        dropouts,
        lambda loop, how, progress: search.tune(loop, how, limits, progress),
        lambda outage, loop: search.might_survive(outage, loop, settings, limits),
        inputs.setup,
        tuple(inputs.warnings.values()),
    ), limits
