"""Simulates a grid of settings, and writes its table and heat maps."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.data.files import replacing
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.scenario.output import new_folder
from platoon_cacc.sim.grid import Grid
from platoon_cacc.sim.sweep import Sweep
from platoon_cacc.sim.sweep_table import Row, SweepTable
from platoon_cacc.sim.workers import worker_count


@dataclass(frozen=True)
class Swept:
    rows: list[Row]
    table: Path
    heat_map: Path

    def to_json(self) -> dict[str, Any]:
        return {
            "runs": len(self.rows),
            "certified": sum(row["certified"] for row in self.rows),
            "certified_apart_from_noise": sum(
                bool(row.get("certified_apart_from_noise")) for row in self.rows
            ),
            "unstable": sum(not row["stable"] for row in self.rows),
            "collided": sum(bool(row.get("collisions")) for row in self.rows),
            "table": str(self.table),
            "heat_map": str(self.heat_map),
        }


def sweep(
    name: str | Path | None,
    options: dict[str, Any],
    grid: Grid,
    say: Callable[[str], None] = lambda _: None,
    progress: Callable[[int, int], None] = lambda *_: None,
    *,
    output: str | Path | None = None,
    shown: tuple[str | None, str | None] = (None, None),
    jobs: int | None = None,
    certify: bool = True,
) -> Swept:
    """`progress` is told how many runs are done, and of how many. `shown` is the maps' x and y."""
    jobs = worker_count(jobs)
    x, y = _shown_axes(grid, *shown)
    work = Sweep.open(name, grid, with_certificate if certify else None, **options)
    for note in work.notes:
        say(note)
    folder = new_folder(output, "sweep", products=())
    with SweepTable(folder, work.identity) as table:
        if table.set_aside:
            say(
                "Resuming a sweep that an earlier release began. The supervisor has changed "
                f"since, so its runs are done again; its own results are kept in {table.set_aside}."
            )
        if table.rows:
            say(f"Resuming: {len(table.rows)} of {work.size} runs are done.")
        _fill(table, work, jobs, progress)
    rows = list(table.rows.values())
    if failed := sum(bool(row.get("law_failed")) for row in rows):
        say(f"warning: the law failed in {failed} of {len(rows)} runs; see the column law_failed")
    if raised := sum(_held_longer(row) for row in rows):
        say(
            f"warning: in {raised} of {len(rows)} runs a longer time gap is held than `time_gap`; "
            "see the column held_time_gap"
        )
    return Swept(rows, table.path, _draw(rows, grid, x, y, folder))


def _held_longer(row: Row) -> bool:
    return bool(row["stable"] and row["held_time_gap"] > row["time_gap"])


def _shown_axes(grid: Grid, *asked: str | None) -> tuple[str, str | None]:
    """The axes of the heat maps. Left to us, Δ goes up, and seeds are shown only if alone."""
    varied = [axis for axis in grid if len(grid[axis]) > 1] or list(grid)
    if not varied:
        raise InputError("give at least one axis, such as --time-gap 0.4:1.1:0.1 --dropouts 0:30")
    x, y = (name and name.replace("-", "_") for name in asked)
    for name in filter(None, (x, y)):
        if name not in grid or x == y:
            raise InputError(f"--x and --y must be two of the grid's axes: {', '.join(grid)}")
    free = [axis for axis in varied if axis not in (x, y)]
    x = x or (free.pop(0) if free else None)
    free = [axis for axis in free if axis != "seed"]
    y = y or ("dropouts" if "dropouts" in free else next(iter(free), None))
    return (x, y) if x else (str(y), None)


def _fill(
    table: SweepTable, work: Sweep, jobs: int | None, progress: Callable[[int, int], None]
) -> None:
    try:
        progress(len(table.rows), work.size)
        with contextlib.closing(work.rows(set(table.rows), jobs)) as batches:
            for rows in batches:
                table.add(rows)
                progress(len(table.rows), work.size)
    except KeyboardInterrupt:
        raise RunError(
            f"interrupted with {len(table.rows)} of {work.size} runs saved; "
            f"to go on, repeat the command with -o {table.path.parent}"
        ) from None


def _draw(rows: list[Row], grid: Grid, x: str, y: str | None, folder: Path) -> Path:
    from platoon_cacc.analysis.plots.sweep import sweep_figure

    figure = sweep_figure(rows, grid, x, y)
    for kind in ("svg", "pdf", "png"):
        with replacing(folder / f"sweep.{kind}", keep=False) as file:
            figure.savefig(file, format=kind, dpi=130)
    return folder / "sweep.png"
