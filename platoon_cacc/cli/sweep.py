"""`platoon-cacc sweep`."""

from __future__ import annotations

import argparse
import contextlib
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from platoon_cacc.cli.flags import (
    add_json_flag,
    add_scenario_flags,
    print_json,
    say,
    scenario_options,
)
from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.scenario.options import OPTIONS, flag
from platoon_cacc.sim.grid import AXES, Grid, parse_grid

if TYPE_CHECKING:
    from platoon_cacc.sim.sweep import Sweep
    from platoon_cacc.sim.sweep_table import Row, SweepTable

HELP = "Simulate a grid of settings; write a table and heat maps."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    axes = parser.add_argument_group(
        "axes of the grid", "Each takes values, such as 0.5 0.7, or ranges, such as 0.4:1.1:0.1."
    )
    for axis in AXES:
        names = [flag(axis), "--seeds"] if axis == "seed" else [flag(axis)]
        option = OPTIONS[axis]
        axes.add_argument(
            *names, nargs="+", action="extend", metavar=option.metavar, help=option.help
        )
    add_scenario_flags(parser, skip=AXES)
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="Folder for the results; the same command resumes there. [default: new, in runs/]",
    )
    names = [flag(axis).removeprefix("--") for axis in AXES]
    for side in "xy":
        text = f"What the heat maps have along {side}."
        parser.add_argument(f"--{side}", choices=names, metavar="AXIS", help=text)
    parser.add_argument("--jobs", type=int, metavar="N", help="Processes. [default: all cores]")
    parser.add_argument(
        "--no-certify",
        action="store_true",
        help="Do not certify each loop of the grid; only the gains file's own certificate counts.",
    )
    add_json_flag(parser)


def execute(args: argparse.Namespace) -> int:
    from platoon_cacc.jobs.prepare import with_certificate
    from platoon_cacc.scenario.output import new_folder
    from platoon_cacc.sim.sweep import Sweep
    from platoon_cacc.sim.sweep_table import SweepTable

    if args.jobs is not None and args.jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {args.jobs}")
    grid = parse_grid(vars(args))
    x, y = _shown_axes(grid, args.x, args.y)
    options = {key: value for key, value in scenario_options(args).items() if key not in AXES}
    sweep = Sweep.open(
        args.scenario, grid, None if args.no_certify else with_certificate, **options
    )
    for note in sweep.sample.notes:
        say(note)
    folder = new_folder(args.output, "sweep", products=())
    with SweepTable(folder, sweep.identity()) as table:
        _fill(table, sweep, args.jobs)
    rows = list(table.rows.values())
    picture = _draw(rows, grid, x, y, folder)
    summary = {
        "runs": len(rows),
        "certified": sum(row["certified"] for row in rows),
        "unstable": sum(not row["stable"] for row in rows),
        "collided": sum(bool(row.get("collisions")) for row in rows),
    }
    if args.json:
        print_json(summary | {"table": str(table.path), "heat_map": str(picture)})
    else:
        print(
            "{runs} runs: {certified} certified, {collided} with a collision, "
            "{unstable} skipped as unstable".format(**summary)
        )
        print(f"Table:     {table.path}\nHeat maps: {picture} (also .svg and .pdf)")
    return 0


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


def _fill(table: SweepTable, sweep: Sweep, jobs: int | None) -> None:
    from tqdm import tqdm

    if table.rows:
        say(f"Resuming: {len(table.rows)} of {sweep.size} runs are done.")
    with (
        tqdm(total=sweep.size, initial=len(table.rows), unit="run", mininterval=1) as progress,
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", module="joblib")  # about the batches that Ctrl-C cancels
        try:
            with contextlib.closing(sweep.rows(set(table.rows), jobs)) as batches:
                for rows in batches:
                    table.add(rows)
                    progress.update(len(rows))
        except KeyboardInterrupt:
            raise RunError(
                f"interrupted with {len(table.rows)} of {sweep.size} runs saved; "
                f"to go on, repeat the command with -o {table.path.parent}"
            ) from None


def _draw(rows: list[Row], grid: Grid, x: str, y: str | None, folder: Path) -> Path:
    from platoon_cacc.analysis.plots.sweep import sweep_figure

    figure = sweep_figure(rows, grid, x, y)
    for suffix in ("svg", "pdf", "png"):
        figure.savefig(folder / f"sweep.{suffix}", dpi=130)
    return folder / "sweep.png"
