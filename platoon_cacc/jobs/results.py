"""Measures and judges runs, and writes their report, for `run`, `simulate` and `analyze`."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.metrics import Metrics, measure
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.text import printable
from platoon_cacc.analysis.verdict import Verdict, judge
from platoon_cacc.core.words import count
from platoon_cacc.scenario.output import REPORT_FILE


@dataclass(frozen=True)
class Judged:
    """A run, which is measured when it is first asked for."""

    record: RunRecord

    @functools.cached_property
    def metrics(self) -> Metrics:
        return measure(self.record)

    @functools.cached_property
    def verdict(self) -> Verdict:
        return judge(self.record, self.metrics)


@dataclass(frozen=True)
class Results:
    runs: tuple[Judged, ...]
    written: dict[str, str]  # what was written, and where

    def to_json(self) -> dict[str, Any]:
        runs = [{"verdict": run.verdict.headline, **run.metrics.to_json()} for run in self.runs]
        content = runs[0] if len(runs) == 1 else {"runs": runs}
        return content | {"report": self.written.get("Report")}

    def lines(self, width: int = 100) -> Iterator[str]:
        """The findings and the files, for a terminal."""
        for run in self.runs:
            cars = count(len(run.record.vehicles), "vehicle")
            yield f"{printable(run.record.name)}: {cars} for {round(run.metrics.duration, 2):,g} s"
            for finding in run.verdict.findings:
                text = printable(f"{finding.summary}. {finding.detail}")
                yield from textwrap.wrap(text, width, initial_indent="- ", subsequent_indent="  ")
        for what, where in self.written.items():
            yield f"{what}: {where}"


def report(
    records: RunRecord | Sequence[RunRecord],
    folder: Path | None = None,
    *,
    csv: bool = False,
    figures: Collection[str] = (),
) -> Results:
    """The results of one run or several. With a `folder`, their report is written into it."""
    records = [records] if isinstance(records, RunRecord) else records
    runs = tuple(map(Judged, records))
    if folder is None:
        return Results(runs, {})

    from platoon_cacc.analysis.report.export import write_tables
    from platoon_cacc.analysis.report.page import write_report

    folder, metrics, written = Path(folder), [run.metrics for run in runs], {}
    write_report(records, folder / REPORT_FILE, results=metrics, figures=figures)
    if csv:
        written["Tables"] = ", ".join(map(str, write_tables(records, metrics, folder)))
    if figures:
        written["Figures"] = str(folder / "figures")
    return Results(runs, written | {"Report": str(folder / REPORT_FILE)})
