"""Runs a grid of scenarios in batches, on all cores."""

from __future__ import annotations

import hashlib
import math
import signal
from collections.abc import Callable, Collection, Generator, Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.setup import UnstableError
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import MODELS_OF
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import ScenarioFile
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.batch import Outcome, outcome_of
from platoon_cacc.sim.engine import compile_now
from platoon_cacc.sim.grid import LOOP_AXES, Grid, Point, points
from platoon_cacc.sim.sweep_table import Row

BATCH_VEHICLES = 4000  # in one task for a worker: about a second's work
BATCH_LOOPS = 16  # certificates in one batch, so that results keep coming while they are found
MAX_VEHICLE_STEPS = 10**11  # hours of work

Certifier = Callable[[Scenario], Scenario]
Job = list[tuple[int, Point]]


@dataclass(frozen=True)
class Sweep:
    """`certify` gives a scenario the certificate for its loop; None keeps the gains file's own."""

    files: dict[str | None, ScenarioFile]
    grid: Grid
    sample: Scenario
    certify: Certifier | None = None

    @classmethod
    def open(
        cls, name: str | Path | None, grid: Grid, certify: Certifier | None, **options: Any
    ) -> Sweep:
        """Read the files and try every value of every axis, so that bad input fails at once."""
        files = {
            gains: ScenarioFile.open(name, **options | {"gains": gains})
            for gains in grid.get("gains", [None])
        }
        first = {axis: values[0] for axis, values in grid.items()}
        ends = [{axis: v} for axis, values in grid.items() for v in _to_try(axis, values)]
        tried = [_scenario(files, first | change) for change in [{}, *ends]]
        stable = (found for point in points(grid) if (found := _scenario(files, point)))
        sample = next(filter(None, tried), None) or next(stable, None)
        if sample is None:
            raise InputError("the gains are unstable at every point of the grid")
        if sample.run.external:
            raise InputError("a scenario with external vehicles cannot be swept")
        sweep = cls(files, grid, sample, certify)
        if (work := sweep.size * sample.run.vehicles * sample.steps) > MAX_VEHICLE_STEPS:
            raise InputError(
                f"the sweep has {work:.2g} vehicle steps, and the limit is {MAX_VEHICLE_STEPS:.0g}"
            )
        return sweep

    @property
    def size(self) -> int:
        return math.prod(map(len, self.grid.values()))

    def identity(self) -> dict[str, Any]:
        """Equal for two sweeps only if they would give the same table."""
        text = scenario_text(self.sample) + repr([f.gains_values() for f in self.files.values()])
        return {
            "format_version": 1,
            "grid": self.grid,
            "certify": self.certify is not None,
            "settings_sha256": hashlib.sha256(text.encode()).hexdigest(),
        }

    def rows(
        self, done: Collection[int] = (), jobs: int | None = None
    ) -> Generator[list[Row], None, None]:
        """The rows of the runs that are not `done`, batch by batch as they finish."""
        import joblib

        todo = [(run, point) for run, point in enumerate(points(self.grid)) if run not in done]
        workers = min(jobs or math.inf, joblib.cpu_count())
        batches = list(self._batches(todo, int(workers)))
        workers = max(1, min(workers, len(batches)))
        compile_now()
        parallel = joblib.Parallel(workers, return_as="generator", batch_size=1)
        # Workers start in this call and inherit the setting, which leaves Ctrl-C to the parent.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            results = parallel(joblib.delayed(self._run)(batch) for batch in batches)
        finally:
            signal.signal(signal.SIGINT, handler)
        yield from results

    def _batches(self, todo: Job, workers: int) -> Iterator[Job]:
        """Equal batches, as many for each worker. A small sweep is not worth a second process."""
        count = len(todo) * self.sample.run.vehicles / BATCH_VEHICLES
        count = 1 if count < 0.25 else workers * math.ceil(count / workers)
        size = math.ceil(len(todo) / count)
        batch: Job = []
        loops: set[Hashable] = set()
        for run, point in todo:
            loop = tuple(point.get(axis) for axis in LOOP_AXES)
            crowded = self.certify and len(loops) == BATCH_LOOPS and loop not in loops
            if len(batch) == size or crowded:
                yield batch
                batch, loops = [], set()
            batch.append((run, point))
            loops.add(loop)
        if batch:
            yield batch

    def _run(self, job: Job) -> list[Row]:
        rows = []
        for run, point in job:
            scenario = _scenario(self.files, point)
            rows.append({"run": run, **point, "stable": int(bool(scenario)), "certified": 0})
            if scenario is not None:
                scenario = self.certify(scenario) if self.certify else scenario
                rows[-1] |= _figures(scenario, outcome_of(scenario))
        return rows


def _to_try(axis: str, values: Any) -> Any:
    """A number's range is an interval, so its ends stand for it."""
    return values if axis == "gains" else (values[0], values[-1])


def _scenario(files: dict[str | None, ScenarioFile], point: Point) -> Scenario | None:
    options = dict(point)
    try:
        return files[options.pop("gains", None)].scenario(**options)
    except UnstableError:
        return None


def _figures(scenario: Scenario, outcome: Outcome) -> Row:
    loop, link = scenario.setups[1].loop_values(), scenario.common.link
    dropouts = link.dropouts if link.model in MODELS_OF["dropouts"] else None
    certificate = None if scenario.certificate_problems() else scenario.certificate
    worst = max(outcome.longest_dropout, dropouts or 0)
    return {
        **{axis: loop[axis] for axis in LOOP_AXES if axis in loop},
        "dropouts": dropouts,
        "seed": scenario.run.seed,
        "max_dropouts": certificate and certificate.max_dropouts,
        "certified": int(certificate is not None and worst <= certificate.max_dropouts),
        **{name: None if math.isnan(x) else x for name, x in outcome._asdict().items()},
    }
