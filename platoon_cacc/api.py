"""The package for notebooks and scripts. docs/python.md describes it, with examples.

Arguments are the command line's flags with underscores. Bad input raises `InputError`.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.read import read_run
from platoon_cacc.analysis.record import RunRecord, Vehicle
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.files import write_text
from platoon_cacc.jobs import certify as certifying
from platoon_cacc.jobs import simulate as simulating
from platoon_cacc.jobs import tune as tuning
from platoon_cacc.jobs.results import Judged
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.tuning.result import Result

__all__ = ["InputError", "Result", "Run", "analyze", "certify", "save_gains", "simulate", "tune"]


class Run:
    """A simulated or recorded run."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self._judged = record, Judged(record)

    @property
    def vehicles(self) -> tuple[Vehicle, ...]:
        """Each vehicle's signals, leader first."""
        return self._record.vehicles

    @property
    def metrics(self) -> Metrics:
        """What `--json` prints, as attributes."""
        return self._judged.metrics

    @property
    def verdict(self) -> str:
        return self._judged.verdict.headline

    def write_report(self, path: str | Path) -> None:
        from platoon_cacc.analysis.report.page import write_report

        write_report(self._record, path, results=[self.metrics])

    def __repr__(self) -> str:
        return f"<Run {self._record.name}: {self.verdict}>"


def tune(**settings: Any) -> Result:
    """Find the gains that tolerate the most lost beacons in a row."""
    return tuning.tune(**settings)


def certify(kp: float | None = None, kd: float | None = None, **settings: Any) -> Result:
    """Find how many lost beacons in a row the given gains, or a `driver` file's, tolerate."""
    return certifying.certify(kp, kd, **settings)


def save_gains(result: Result, path: str | Path) -> None:
    """Write the gains file for a result of `tune` or `certify`."""
    if result.certificate is None:
        raise InputError(f"nothing is certified, so there are no gains to save: {result.reason}")
    write_text(Path(path), gains_text(result.certificate, result.proof))


def simulate(scenario: str | Path | None = None, **options: Any) -> Run:
    """Play a scenario file, a shipped scenario by name, or the reference run."""
    return Run(simulating.simulate(scenario, options).runs[0].record)


def analyze(path: str | Path | Sequence[str | Path], **how: Any) -> Run:
    """Read a run's folder, a rosbag or a table of speeds. A list has a file for each car."""
    return Run(read_run(path, **how))
