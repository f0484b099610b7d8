"""Proves what given gains or a scenario's links tolerate, and re-checks a gains file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from platoon_cacc.core.control.certificate import APART, JITTER, Certificate
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.jobs.tune_figures import with_figures_of
from platoon_cacc.jobs.tune_inputs import Inputs
from platoon_cacc.jobs.tune_question import Question, sorted_into
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.gains import GainsFile, read_gains
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.tuning import certify as proving
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.fleet import Fleet, Follower, certify_fleet
from platoon_cacc.tuning.region import require_stable
from platoon_cacc.tuning.result import Progress, Result
from platoon_cacc.tuning.robust.pair import Car
from platoon_cacc.tuning.settings import ProofSettings


class Checked(NamedTuple):
    """The file's certificate is borne out if there are no `problems`."""

    file: GainsFile
    problems: list[str]


def certify(
    kp: float | None = None,
    kd: float | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Result:
    """`given` are the command's flags with underscores. A range is a (low, high)."""
    return certify_question(kp, kd, **given)[0].answer(progress)


def certify_question(
    kp: float | None = None, kd: float | None = None, gains: str | Path | None = None, **given: Any
) -> tuple[Question, dict[str, float]]:
    """Also returns kp and kd. All else beats the `driver` file, which takes `gains` as its node
    does. The parameters of a gains file beat its claim."""
    inputs = Inputs()
    if (driver := given.get("driver")) is not None:
        untuned = gains is not None or None not in (kp, kd)
        inputs.add_driver(load_car(driver, untuned=untuned, gains=gains, kp=kp, kd=kd))
    elif gains is not None:
        inputs.add_gains(read_gains(gains))
    proportional, derivative = (
        inputs.values.get("kp") if kp is None else kp,
        inputs.values.get("kd") if kd is None else kd,
    )
    if proportional is None or derivative is None:
        raise InputError(
            "certify needs --kp and --kd, or a SCENARIO, or a file for --gains, --driver or --check"
        )
    pd = (proportional, derivative)
    loop, settings, dropouts = sorted_into((Loop, ProofSettings), given, "certify", inputs)
    require_stable(*pd, loop.tau)
    return Question(
        loop,
        settings,
        dropouts,
        lambda loop, how, _: proving.certify(*pd, loop, how),
        lambda outage, loop: not proving.ruled_out(*pd, outage, loop, settings),
        inputs.setup,
        tuple(inputs.warnings.values()),
    ), {"kp": proportional, "kd": derivative}


def certify_scenario(
    name: str | Path,
    progress: Progress | None = None,
    gains: str | Path | None = None,
    car: str | Path | None = None,
    epsilon: float | None = None,
    **settings: Any,
) -> Fleet:
    """Each link of a scenario as it is simulated. `settings` are those of `ProofSettings`."""
    files = {key: value for key, value in (("gains", gains), ("car", car)) if value is not None}
    scenario = load_scenario(name, **files)
    if laws := coverage.uncertified_laws(scenario):
        raise InputError(f"{name}: {laws[0]}")
    if epsilon is None:
        epsilon = (scenario.certificate or Loop()).epsilon
    how, followers, left_out = ProofSettings(**settings), [], []
    for number in scenario.setups:
        values = coverage.true_loop(scenario, number)
        if values["law"] == "blend" or how.method in ("exact", "paper"):  # which cannot model these
            left_out += [JITTER] * bool(values.pop("link_jitter"))
            left_out += [APART] * (values.pop("speed_latency") is not None)
            del values["link_delay_min"]
        loop = Loop(
            **{key: values[key] for key in declarations(Loop) if key in values}, epsilon=epsilon
        )
        followers.append(Follower(values["kp"], values["kd"], loop, _car(values)))
    leader = _car(coverage.true_loop(scenario, 0))
    fleet = certify_fleet(leader, followers, how, progress)
    uncovered = tuple(dict.fromkeys([*coverage.uncovered(scenario), *left_out]))
    if not scenario.run.plain:  # which has no supervisor and no guard
        links = map(with_figures_of, _on_a_level_road(scenario), fleet.links)
        fleet = replace(fleet, links=tuple(links))
    return replace(fleet, uncovered=uncovered, warnings=tuple(scenario.time_gap_warnings()))


def _on_a_level_road(scenario: Scenario) -> list[Setup]:
    level = replace(scenario, run=replace(scenario.run, grade=0.0, grades=()))
    return [
        replace(setup, supervisor=replace(setup.supervisor, max_descent=0.0))
        for setup in level.setups.values()
    ]


def _car(values: dict[str, Any]) -> Car:
    tau, delay, gain, true_tau = (
        (values[key], values[key]) if key in values else None
        for key in ("tau", "actuator_delay", "driveline_gain", "matched_tau")
    )
    assert tau and delay
    return Car(tau, delay, gain or (1.0, 1.0), true_tau)


def check_file(name: str | Path) -> Checked:
    """Re-check the proof that a gains file holds, with no solver."""
    file = read_gains(name)
    problems = file.problems()
    if claim := file.certificate:
        problems += _left_out(file, claim)
        problems += check(replace(claim, kp=file.kp, kd=file.kd), file.proof)
    return Checked(file, problems)


def _left_out(file: GainsFile, claim: Certificate) -> list[str]:
    """A controller takes its default for a parameter that is missing, not the certificate's."""
    defaults = file.defaults()
    if not claim.control_period:  # no node is continuous, so such a file never holds a period
        defaults.pop("control_period", None)
    return [f"left out, {text}" for text in claim.sealed().differences(**defaults)]
