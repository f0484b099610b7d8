"""Runs a grid of scenarios in batches, on all cores."""

from __future__ import annotations

import copy
import hashlib
import itertools
import math
from collections.abc import Callable, Collection, Generator, Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import OWN_LAW
from platoon_cacc.core.control.setup import UnstableError
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import MODELS_OF
from platoon_cacc.scenario.build import build_road
from platoon_cacc.scenario.coverage import ONLY_NOISY
from platoon_cacc.scenario.law_file import LawFile, names_a_file
from platoon_cacc.scenario.load import ScenarioFile
from platoon_cacc.scenario.model import Member, Scenario
from platoon_cacc.sim.batch import Outcome, outcome_of
from platoon_cacc.sim.grid import LOOP_AXES, NAMED_AXES, Grid, Point, points
from platoon_cacc.sim.offline import simulate
from platoon_cacc.sim.sweep_table import COLUMNS, Row
from platoon_cacc.sim.sweep_versions import settings_text
from platoon_cacc.sim.workers import INTERPRETED, in_parallel, worker_count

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
        laws = grid.get("law", [None])
        work = sum(map(sweep._cost, laws)) * sweep.size / len(laws) * sample.steps
        if work > MAX_VEHICLE_STEPS:
            own = f" (one with your own law counts {INTERPRETED} times)" * bool(sweep._law_files())
            raise InputError(
                f"the sweep has {work:.2g} vehicle steps{own}, "
                f"and the limit is {MAX_VEHICLE_STEPS:.0g}"
            )
        return sweep

    @property
    def size(self) -> int:
        return math.prod(map(len, self.grid.values()))

    @property
    def notes(self) -> list[str]:
        """Of every gains file, and not only the sample's."""
        others = (note for file in self.files.values() for note in file.notes)
        return list(dict.fromkeys((*self.sample.notes, *others)))

    def identity(self, version: int) -> dict[str, Any]:
        """Equal for two sweeps only if they would give the same table."""
        gains = [file.gains_values() for file in self.files.values()]
        digest = hashlib.sha256(settings_text(self.sample, gains, version).encode())
        for law in self._law_files():
            digest.update(law.path.read_bytes())
        return {
            "format_version": version,
            "grid": self.grid,
            "certify": self.certify is not None,
            "settings_sha256": digest.hexdigest(),
        }

    def rows(
        self, done: Collection[int] = (), jobs: int | None = None
    ) -> Generator[list[Row], None, None]:
        """The rows of the runs that are not `done`, batch by batch as they finish."""
        todo = [(run, point) for run, point in enumerate(points(self.grid)) if run not in done]
        workers = worker_count(jobs)
        return in_parallel(self._run, list(self._batches(todo, workers)), workers)

    def _law_files(self) -> list[LawFile]:
        named = [LawFile.open(law) for law in self.grid.get("law", ()) if names_a_file(law)]
        return named or ([self.sample.own_law] if self.sample.own_law else [])

    def _cost(self, law: str | None) -> int:
        """Of one run, in vehicles that run compiled."""
        own = names_a_file(law) if law else self.sample.own_law
        return self.sample.run.vehicles * (INTERPRETED if own else 1)

    def _batches(self, todo: Job, workers: int) -> Iterator[Job]:
        """Equal batches, as many for each worker. A small sweep is not worth a second process."""
        costs = [self._cost(point.get("law")) for _, point in todo]
        count = sum(costs) / BATCH_VEHICLES
        share = sum(costs) / (1 if count < 0.25 else workers * math.ceil(count / workers))
        batch: Job = []
        loops: set[Hashable] = set()
        spent = 0
        for (run, point), cost in zip(todo, costs, strict=True):
            crowded = self.certify and len(loops) == BATCH_LOOPS and _loop(point) not in loops
            if spent >= share or crowded:
                yield batch
                batch, loops, spent = [], set(), 0
            batch.append((run, point))
            loops.add(_loop(point))
            spent += cost
        if batch:
            yield batch

    def _run(self, job: Job) -> list[Row]:
        rows = []
        for _, group in itertools.groupby(job, lambda run: _loop(run[1])):
            runs = list(group)
            if (first := _scenario(self.files, runs[0][1])) is None:
                rows += [{"run": run, **point, "stable": 0, "certified": 0} for run, point in runs]
                continue
            first = self.certify(first) if self.certify else first
            noisy = (problems := first.certificate_problems()) == [ONLY_NOISY]
            certificate = first.certificate if noisy or not problems else None
            shared = _settings(first, certificate)
            for run, point in runs:
                rows.append(shared | _figures(_varied(first, point), certificate, noisy) | point)
                rows[-1]["run"] = run
        return rows


def _loop(point: Point) -> Hashable:
    return tuple(point.get(axis) for axis in LOOP_AXES)


def _to_try(axis: str, values: Any) -> Any:
    """A number's range is an interval, so its ends stand for it."""
    return values if axis in NAMED_AXES else (values[0], values[-1])


def _scenario(files: dict[str | None, ScenarioFile], point: Point) -> Scenario | None:
    options = dict(point)
    try:
        return files[options.pop("gains", None)].scenario(**options)
    except UnstableError:
        return None


def _varied(first: Scenario, point: Point) -> Scenario:
    """With another seed and Δ. No controller is told of those, so the cached setups still hold."""

    def jammed(member: Member) -> Member:
        return replace(member, link=replace(member.link, dropouts=point["dropouts"]))

    scenario = copy.copy(first)
    if "seed" in point:
        vars(scenario)["run"] = replace(first.run, seed=point["seed"])
    if "dropouts" in point:
        overrides = {number: jammed(member) for number, member in first.overrides.items()}
        vars(scenario).update(common=jammed(first.common), overrides=overrides)
    return scenario


def _settings(scenario: Scenario, certificate: Certificate | None) -> Row:
    """The first follower's settings as they were asked for, and what follows from them."""
    setup, member = scenario.setups[1], scenario.member(1)
    laws = dict.fromkeys(each.controller.law for each in scenario.setups.values())
    own = scenario.own_law.path.name if scenario.own_law else OWN_LAW
    return {
        "law": "+".join(own if law == OWN_LAW else law for law in laws),
        **{name: getattr(member.controller, name) for name in ("kp", "kd", "time_gap")},
        **{name: getattr(member.vehicle, name) for name in ("tau", "actuator_delay")},
        "link_delay": member.link.delay,
        "stable": 1,
        "max_dropouts": certificate and certificate.max_dropouts,
        "held_time_gap": setup.time_gap,
    }


def _figures(scenario: Scenario, certificate: Certificate | None, noisy: bool) -> Row:
    outcome, link = outcome_of(scenario), scenario.common.link
    figures = {name: x for name, x in outcome._asdict().items() if name in COLUMNS}
    inside = certificate is not None and _inside(certificate, scenario, outcome)
    return {
        "dropouts": link.dropouts if link.model in MODELS_OF["dropouts"] else None,
        "seed": scenario.run.seed,
        "certified": int(inside and not noisy),
        "certified_apart_from_noise": int(inside and noisy),
        **{name: None if math.isnan(x) else COLUMNS[name](x) for name, x in figures.items()},
    }


def _inside(certificate: Certificate, scenario: Scenario, outcome: Outcome) -> bool:
    """What `analysis.envelope` finds from the whole record of the run."""
    limit = certificate.max_dropouts
    if not outcome.linear or certificate.any_outage or outcome.longest_dropout < limit:
        return outcome.linear
    if outcome.longest_dropout > limit or abs(build_road(scenario).leader_command()) < 1e-9:
        return outcome.longest_dropout == limit
    # No beacon carries the leader's command of time 0, so that one is lost as well.
    return bool(simulate(scenario).delivered[:limit, 1].any())
