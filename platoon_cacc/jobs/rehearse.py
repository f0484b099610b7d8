"""Rehearses a gains file or a driver file, and saves the page and the failures."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.control.setup import UnstableError
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.core.words import count
from platoon_cacc.data.files import replacing, write_text
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.output import REPORT_FILE, new_folder
from platoon_cacc.sim.rehearsal import checks, judging
from platoon_cacc.sim.rehearsal.stage import Stage, stage_for

SLOWEST = 0.05  # m/s


@dataclass(frozen=True)
class CaseResult:
    name: str
    description: str
    passed: bool
    problems: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    gap_min: float | None = None
    emergencies: int | None = None
    scenario: str | None = None  # the file that a failure was saved as


@dataclass(frozen=True)
class Rehearsal:
    car: str  # in words
    speed: float | None
    cases: tuple[CaseResult, ...]
    notes: tuple[str, ...] = ()
    report: str | None = None

    @property
    def passed(self) -> bool:
        return all(each.passed for each in self.cases)

    @property
    def verdict(self) -> str:
        if self.passed:
            return f"Passed: {count(len(self.cases), 'case')}"
        failed = sum(not each.passed for each in self.cases)
        return f"Failed: {failed} of {count(len(self.cases), 'case')}"

    def to_json(self) -> dict[str, Any]:
        return {"passed": self.passed, "verdict": self.verdict, **asdict(self)}


def rehearse(
    driver: str | Path | None = None,
    *,
    speed: float | None = None,
    cases: Collection[str] = (),
    save: bool = False,
    output: str | Path | None = None,
    **options: Any,
) -> Rehearsal:
    """`options` are a scenario's that describe the car. They beat the driver file's."""
    if speed is not None and not SLOWEST <= speed <= MAX_SPEED:
        raise InputError(f"speed must be from {SLOWEST:g} to {MAX_SPEED:g} m/s, not {speed:g}")
    stage, played = None, []
    try:
        stage = _stage(driver, speed, options)
    except UnstableError as error:
        problem, advice = (str(error),), ("tune for this car",)
        only = CaseResult("stable", "One car by itself", False, problem, advice)
        result = Rehearsal("Nothing was played.", speed, (only,))
    folder = new_folder(output, "rehearse", (REPORT_FILE,)) if save and output else None
    if stage is not None:
        played = judging.rehearse(stage, cases)
        results = tuple(map(_result, played))
        result = Rehearsal(_in_words(stage), stage.speed, results, tuple(_notes(stage, driver)))
    if not save:
        return result
    title = " with ".join(Path(each).name for each in (driver, options.get("gains")) if each)
    folder = folder or new_folder(None, "rehearse", ())
    return _saved(result, stage, played, folder, title or "the default gains")


def _stage(driver: str | Path | None, speed: float | None, options: dict[str, Any]) -> Stage:
    if driver is None:
        return stage_for(load_scenario(None, vehicles=2, **options), None, speed)
    car = load_car(driver, **options)
    if car.driver.range is None:
        raise InputError(f"{car.path}: has no range, so this vehicle cannot follow")
    if speed is not None and speed > (most := car.driver.command.max_speed):
        raise InputError(f"speed ({speed:g} m/s) is above command.max_speed ({most:g} m/s)")
    return stage_for(car.scenario, car.driver, speed)


def _result(played: judging.Played) -> CaseResult:
    advice = [each.advice for each in played.failures]
    advice += [f"this case passes with {played.remedy}"] if played.remedy else []
    return CaseResult(
        played.case.name,
        played.case.description,
        not played.failures,
        tuple(each.problem for each in played.failures),
        tuple(dict.fromkeys(advice)),
        checks.smallest_gap(played.drive),
        checks.emergencies(played.drive),
    )


def _in_words(stage: Stage) -> str:
    law, vehicle = stage.car.controller, stage.car.vehicle
    return (
        f"Lag {vehicle.tau:g} s, dead time {vehicle.actuator_delay:g} s, brakes "
        f"{stage.setup.braking:.3g} m/s²; kp {law.kp:.3g}, kd {law.kd:.3g}, time gap "
        f"{law.time_gap:g} s; up to {stage.speed:.3g} m/s."
    )


def _notes(stage: Stage, driver: str | Path | None) -> Iterator[str]:
    sensor = stage.car.sensor
    yield from (each.removeprefix("warning: ") for each in stage.base.notes)
    if problems := stage.setup.certificate_problems:
        yield f"no certificate covers this car: {'; '.join(problems)}"
    if not (sensor.period or sensor.latency):
        yield "the sensors are taken as instant; a car file from identify gives their real delay"
    if not (sensor.gap_noise or sensor.gap_rate_noise):
        yield "the range sensor is taken as free of noise; a car file can set sensor.gap_noise"
    if driver is None:
        yield "the size and the brakes are a scenario's defaults unless a file sets them"


def _saved(
    result: Rehearsal, stage: Stage | None, played: list[judging.Played], folder: Path, title: str
) -> Rehearsal:
    from platoon_cacc.analysis.report.rehearsal import case_chart, rehearsal_page

    cases, charts = list(result.cases), []
    for index, each in enumerate(played):
        assert stage is not None
        drive, name = each.drive, each.case.name
        charts.append(case_chart(name, drive.time, drive.speed, drive.gap, checks.least_gap(stage)))
        if each.failures:
            comment = f"Failed its rehearsal: {'; '.join(cases[index].problems)}."
            if each.case.scenario.own_law:
                comment += "\nIt was played with a law of your own: give the same --law again."
            with replacing(path := folder / f"{name}.yaml") as file:
                file.write(scenario_text(each.case.scenario, comment).encode())
            cases[index] = replace(cases[index], scenario=str(path))
    result = replace(result, cases=tuple(cases), report=str(folder / REPORT_FILE))
    write_text(folder / REPORT_FILE, rehearsal_page(title, result.to_json(), charts))
    return result
