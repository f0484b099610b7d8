"""Plays each law under each attack, ranks the laws, and writes the tables and the figure."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from platoon_cacc.analysis.ranking import Entrant, Ranking, Score, score
from platoon_cacc.analysis.report.ranking import ranking_csv, ranking_json, ranking_latex
from platoon_cacc.core.control.settings import LAWS
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import CERTIFIED_LAWS
from platoon_cacc.data.files import replacing, write_text
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.scenario.coverage import ONLY_NOISY
from platoon_cacc.scenario.law_file import names_a_file
from platoon_cacc.scenario.load import ScenarioFile
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.scenario.output import new_folder
from platoon_cacc.sim.attacks import ATTACKS, OWN, STANDARD, TIMED, Moment, attacked, moment_of
from platoon_cacc.sim.offline import simulate
from platoon_cacc.sim.sweep import MAX_VEHICLE_STEPS
from platoon_cacc.sim.workers import INTERPRETED, in_parallel, worker_count

SEEDS = (0, 1, 2)
MAX_LAWS, MAX_SEEDS = 30, 1000
ALONE = 2e7  # vehicle steps that are not worth a second process
_FIGURES = ("pdf", "svg", "png")
_PRODUCTS = tuple(f"compare.{kind}" for kind in ("csv", "tex", *_FIGURES))


@dataclass(frozen=True)
class Compared:
    ranking: Ranking
    folder: Path

    def to_json(self) -> dict[str, Any]:
        files = {"table": "compare.csv", "latex": "compare.tex", "figure": "compare.pdf"}
        return ranking_json(self.ranking) | {x: str(self.folder / at) for x, at in files.items()}


def compare(
    name: str | Path | None,
    options: dict[str, Any],
    say: Callable[[str], None] = lambda _: None,
    progress: Callable[[int, int], None] = lambda *_: None,
    *,
    laws: Sequence[str] = (),
    attacks: Sequence[str] = (),
    seeds: Sequence[int] = (),
    output: str | Path | None = None,
    jobs: int | None = None,
) -> Compared:
    """If `laws` names only files, or nothing, the shipped laws take part as well."""
    laws = [*dict.fromkeys([*LAWS * all(map(names_a_file, laws)), *laws])]
    attacks, seeds = _attacks(attacks, options), [*dict.fromkeys(seeds or SEEDS)]
    if len(laws) > MAX_LAWS or len(seeds) > MAX_SEEDS:
        raise InputError(f"a comparison may have {MAX_LAWS} laws and {MAX_SEEDS:,} seeds")
    workers, file = worker_count(jobs), ScenarioFile.open(name, **options)
    scenarios = [file.scenario(law=law, seed=min(seeds)) for law in laws]
    file.scenario(law=laws[0], seed=max(seeds))  # the two ends stand for every seed
    work = _work(scenarios) * len(attacks) * len(seeds)
    if work > MAX_VEHICLE_STEPS:
        raise InputError(f"that is {work:.2g} vehicle steps; the limit is {MAX_VEHICLE_STEPS:.0g}")
    moment, timed = moment_of(scenarios[0]), bool({*attacks} & {*TIMED})
    # A folder that is taken is refused before the runs; a dated one is made only after them.
    folder = new_folder(output, "compare", _PRODUCTS) if output else None
    for note in scenarios[0].notes:
        say(note)
    if timed and not moment.braking:
        say(f"note: the leader never brakes, so the blackout and lies begin at {moment.time:g} s")
    scenarios = [
        with_certificate(each) if law in CERTIFIED_LAWS else each
        for law, each in zip(laws, scenarios, strict=True)
    ]
    tasks = [(x, attack, moment, seeds) for x, attack in itertools.product(scenarios, attacks)]
    scores = iter(_play(tasks, workers if work > ALONE else 1, len(seeds), progress))
    speed = round(scenarios[0].leader.initial_speed or moment.speed, 1)
    entrants = [
        Entrant(
            label,
            _certificate(label, attacked(scenario, "none", moment, 0), say),
            fmean(
                x.standstill_gap + x.time_gap_at(speed) * speed for x in scenario.setups.values()
            ),
            {attack: next(scores) for attack in attacks},
        )
        for label, scenario in zip(_labels(laws), scenarios, strict=True)
    ]
    title, plain = Path(name or "reference").stem, scenarios[0].run.plain
    ranking = Ranking(entrants, title, plain, speed, moment.time if timed else None)
    folder = folder or new_folder(None, "compare", _PRODUCTS)
    _write(ranking, folder)
    return Compared(ranking, folder)


def _attacks(asked: Sequence[str], options: dict[str, Any]) -> list[str]:
    """Flags that jam the scenario's links make an attack of their own."""
    if unknown := [attack for attack in asked if attack not in ATTACKS]:
        raise InputError(f"there is no attack {unknown[0]!r}; there are {', '.join(ATTACKS)}")
    jammed = any(options.get(name) is not None for name in ("dropouts", "blackout"))
    return [*dict.fromkeys([*(asked or STANDARD), *[OWN] * jammed])]


def _work(scenarios: Sequence[Scenario]) -> int:
    """Vehicle steps in a run of each."""
    if scenarios[0].run.external:
        raise InputError("laws cannot be compared on a scenario with external vehicles")
    return sum(x.run.vehicles * x.steps * (INTERPRETED if x.own_law else 1) for x in scenarios)


Task = tuple[Scenario, str, Moment, Sequence[int]]


def _play(
    tasks: Sequence[Task], workers: int, seeds: int, progress: Callable[[int, int], None]
) -> list[dict[int, Score]]:
    done: list[dict[int, Score]] = []
    progress(0, len(tasks) * seeds)
    with contextlib.closing(in_parallel(_scores, tasks, workers)) as results:
        for result in results:
            done.append(result)
            progress(len(done) * seeds, len(tasks) * seeds)
    return done


def _scores(task: Task) -> dict[int, Score]:
    scenario, attack, moment, seeds = task
    runs = {seed: attacked(scenario, attack, moment, seed) for seed in seeds}
    return {seed: score(simulate(run), run) for seed, run in runs.items()}


def _labels(laws: Sequence[str]) -> list[str]:
    """Files go by their names, unless two share one."""
    names = [Path(law).name for law in laws]
    return [name if names.count(name) == 1 else law for name, law in zip(names, laws, strict=True)]


def _certificate(law: str, scenario: Scenario, say: Callable[[str], None]) -> str | None:
    claim, problems = scenario.certificate, scenario.certificate_problems()
    if claim is None or problems not in ([], [ONLY_NOISY]):
        if law in CERTIFIED_LAWS:
            say(f"note: {law} has no certificate here; `simulate --law {law}` says why")
        return None
    outage = "any outage" if claim.any_outage else f"Δ ≤ {claim.max_dropouts}"
    return outage + ", apart from the noise" * bool(problems)


def _write(ranking: Ranking, folder: Path) -> None:
    from platoon_cacc.analysis.plots.canvas import figure_bytes
    from platoon_cacc.analysis.plots.ranking import ranking_figure

    write_text(folder / "compare.csv", ranking_csv(ranking))
    write_text(folder / "compare.tex", ranking_latex(ranking))
    figure = ranking_figure(ranking)
    for kind in _FIGURES:
        with replacing(folder / f"compare.{kind}") as file:
            file.write(figure_bytes(figure, kind))
