"""`analyze`: reads recordings, and reports on them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.read import read_runs
from platoon_cacc.analysis.text import printable
from platoon_cacc.jobs.assumptions import with_assumptions
from platoon_cacc.jobs.results import Results, report
from platoon_cacc.scenario.output import new_folder


def analyze(
    paths: Sequence[str | Path],
    *,
    names: Sequence[str] = (),
    file_per_car: bool = False,
    write: bool = False,
    output: str | Path | None = None,
    csv: bool = False,
    figures: Collection[str] = (),
    tell: Callable[[str], None] = lambda note: None,
    **how: Any,
) -> Results:
    """The results of each path, or with `file_per_car` of all as one run, leader first.

    With `write`, the report goes into `output` or a new folder. `tell` hears what was understood
    on reading, before anything is measured. `how` is as for `read_run`.
    """
    records = read_runs([paths] if file_per_car else paths, names, **how)
    for record in records:
        for note in record.notes:
            tell(printable(f"{record.name}: {note}" if len(records) > 1 else note))
    folder = new_folder(output, "analyze", ()) if write else None
    return report([with_assumptions(each) for each in records], folder, csv=csv, figures=figures)
