"""A run's result in plain words, worst news first, claiming no more than the data show."""

from platoon_cacc.analysis.verdict.finding import Finding, Tone
from platoon_cacc.analysis.verdict.headline import Verdict, judge

__all__ = ["Finding", "Tone", "Verdict", "judge"]
