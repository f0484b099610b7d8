"""The package for notebooks and scripts. docs/python.md describes it, with examples.

Arguments are the command line's flags with underscores. Bad input raises `InputError`.
"""

from __future__ import annotations

import functools
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.metrics import Metrics, measure
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.record import RunRecord, Vehicle, from_trace
from platoon_cacc.analysis.verdict import judge
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.scenario.document import Entry
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.output import write_text
from platoon_cacc.sim import offline
from platoon_cacc.tuning import certify as certification
from platoon_cacc.tuning import search
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

__all__ = ["InputError", "Result", "Run", "analyze", "certify", "save_gains", "simulate", "tune"]


class Run:
    """A simulated or recorded run."""

    def __init__(self, record: RunRecord) -> None:
        self._record = record

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """Each vehicle's signals, leader first."""
        return self._record.vehicles

    @functools.cached_property
    def metrics(self) -> Metrics:
        """What `--json` prints, as attributes."""
        return measure(self._record)

    @property
    def verdict(self) -> str:
        return judge(self._record, self.metrics).headline

    def write_report(self, path: str | Path) -> None:
        from platoon_cacc.analysis.report.page import write_report

        write_report(self._record, path, results=[self.metrics])

    def __repr__(self) -> str:
        return f"<Run {self._record.name}: {self.verdict}>"


def tune(**settings: Any) -> Result:
    """Find the gains that tolerate the most lost beacons in a row."""
    return search.tune(*_sorted_into((Loop, ProofSettings, SearchSettings), settings, "tune"))


def certify(kp: float, kd: float, **settings: Any) -> Result:
    """Find how many lost beacons in a row the given gains tolerate."""
    return certification.certify(kp, kd, *_sorted_into((Loop, ProofSettings), settings, "certify"))


def save_gains(result: Result, path: str | Path) -> None:
    """Write the gains file for a result of `tune` or `certify`."""
    if result.certificate is None:
        raise InputError(f"nothing is certified, so there are no gains to save: {result.reason}")
    write_text(Path(path), gains_text(result.certificate, result.proof))


def simulate(scenario: str | Path | None = None, **options: Any) -> Run:
    """Play a scenario file, a shipped scenario by name, or the reference run."""
    loaded = with_certificate(load_scenario(scenario, **options))
    return Run(from_trace(offline.simulate(loaded), loaded, Path(scenario or "reference").stem))


def analyze(path: str | Path, **how: Any) -> Run:
    """Read a run's folder, a rosbag or a table of speeds."""
    return Run(read_run(path, **how))


def _sorted_into(
    sections: tuple[type[Settings], ...], values: dict[str, Any], caller: str
) -> list[Any]:
    known = [name for section in sections for name in declarations(section)]
    Entry({name: Entry(None, caller) for name in values}, caller).mapping("it", known)
    return [
        section(**{name: values[name] for name in declarations(section) if name in values})
        for section in sections
    ]
