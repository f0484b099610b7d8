"""Plays a scenario offline."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from platoon_cacc.analysis.read.stored import TRACE_FILE, write_trace
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.data.files import write_text
from platoon_cacc.jobs.prepare import prepare_scenario
from platoon_cacc.jobs.results import Results, report
from platoon_cacc.scenario.output import BAG_FOLDER, REPORT_FILE, SETTINGS_FILE, new_folder
from platoon_cacc.sim import offline

_PRODUCTS = (REPORT_FILE, SETTINGS_FILE, TRACE_FILE, BAG_FOLDER)


def simulate(
    name: str | Path | None,
    options: dict[str, Any],
    say: Callable[[str], None] = lambda _: None,
    *,
    save: bool = False,
    output: str | Path | None = None,
    csv: bool = False,
    figures: Collection[str] = (),
) -> Results:
    """With `save`, the run and its report go into `output`, or else a new folder in runs/."""
    scenario = prepare_scenario(name, say, **options)
    # A folder that is taken is refused before the run; a dated one is made only after it.
    folder = new_folder(output, "simulate", _PRODUCTS) if save and output else None
    trace = offline.simulate(scenario)
    label = folder.resolve().name if folder else Path(name or "reference").stem
    record = from_trace(trace, scenario, label)
    if save:
        folder = folder or new_folder(None, "simulate", _PRODUCTS)
        record = replace(record, recorded_settings=record.settings_text())
        write_text(folder / SETTINGS_FILE, record.recorded_settings)
        write_trace(folder / TRACE_FILE, trace, record.recorded_settings)
    return report(record, folder, csv=csv, figures=figures)
