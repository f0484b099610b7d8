"""Finds the gains that tolerate the most lost beacons."""

from __future__ import annotations

from typing import Any

from platoon_cacc.core.loop import Loop
from platoon_cacc.jobs.tune_question import Question, sorted_into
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
    sections = (Loop, ProofSettings, SearchSettings)
    loop, settings, limits, dropouts = sorted_into(sections, given, "tune")
    return Question(
        loop,
        settings,
        dropouts,
        lambda loop, how, progress: search.tune(loop, how, limits, progress),
        lambda outage, loop: search.might_survive(outage, loop, settings, limits),
    ), limits
