"""`platoon-cacc certify`."""

from __future__ import annotations

import argparse
from collections.abc import Collection

from platoon_cacc.cli.flags import add_setting_flags, given, print_json, say
from platoon_cacc.cli.tuning_flags import (
    FILE_FLAGS,
    JOB_FLAGS,
    LOOP_FLAGS,
    add_tuning_flags,
    progress_bar,
    tuning_options,
)
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.scenario.gains import read_gains
from platoon_cacc.scenario.options import flag
from platoon_cacc.tuning.settings import ProofSettings

HELP = "Prove how many lost beacons given gains or a platoon tolerate, or re-check a gains file."
_FOR_A_SCENARIO = ("gains", "car", "epsilon", "method", "solver", "effort", "search_limit")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        metavar="SCENARIO",
        help="Certify each link of this scenario's platoon, and name the weakest.",
    )
    group = parser.add_argument_group("the gains")
    add_setting_flags(group, ControllerSettings, ("kp", "kd"))
    group.add_argument(
        "--gains",
        metavar="FILE",
        help="Take the gains and the loop from a gains file, or a shipped one. Flags beat it.",
    )
    group.add_argument(
        "--check",
        metavar="FILE",
        help="Re-check the proof stored in a gains file, with no solver. Exits 2 if it fails.",
    )
    add_tuning_flags(parser, plot="")


def execute(args: argparse.Namespace) -> int:
    if args.check is not None:
        return _check(args)
    if args.scenario is not None:
        return _fleet(args)
    if args.gains is not None:
        file = read_gains(args.gains)
        if args.attack and args.attack.resolve() == file.path.resolve():
            raise InputError(f"--attack would replace the gains file {file.path}")
        if args.output and "standstill_gap" in file.parameters:
            say(f"warning: standstill_gap is not copied from {file.path}")
    if args.plot and not args.time_gaps:
        raise InputError("certify has a plot only for --time-gaps")
    options = tuning_options(args)

    from platoon_cacc.cli.tuning_job import Job
    from platoon_cacc.jobs.certify import certify_question

    question, gains = certify_question(args.kp, args.kd, args.gains, **options)
    job = Job(args, "certify", question, gains)
    if args.time_gaps:
        return job.tabulate()
    with progress_bar("time gaps") as progress:
        result = question.answer(progress)
    job.finish(result)
    return 0


def _fleet(args: argparse.Namespace) -> int:
    _refuse_others(args, "a SCENARIO gives each vehicle's own loop", _FOR_A_SCENARIO)

    from platoon_cacc.cli.tuning_text import fleet_json, fleet_summary
    from platoon_cacc.jobs.certify import certify_scenario

    with progress_bar("links") as progress:
        fleet = certify_scenario(
            args.scenario,
            progress,
            args.gains,
            args.car,
            args.epsilon,
            **given(args, ProofSettings),
        )
    if args.json:
        print_json(fleet_json(fleet))
    else:
        print(fleet_summary(fleet))
    for warning in fleet.warnings:
        say(f"warning: {warning}")
    if fleet.uncovered:
        say(f"warning: the proofs do not cover all of this scenario: {'; '.join(fleet.uncovered)}")
    return 0


def _check(args: argparse.Namespace) -> int:
    if args.scenario is not None:
        raise InputError("--check takes everything from its file, so it cannot take a SCENARIO")
    _refuse_others(args, "--check takes everything from its file")

    from platoon_cacc.jobs.certify import check_file

    file, problems = check_file(args.check)
    claim = None if problems else file.certificate
    if args.json:
        print_json(
            {
                "valid": not problems,
                "problems": problems,
                "kp": file.kp,
                "kd": file.kd,
                "max_dropouts": claim and claim.max_dropouts,
                "broken_at": claim and claim.broken_at,
                "any_outage": bool(claim and claim.any_outage),
                "alike": bool(claim and claim.alike),
                "first_link_gain": claim and claim.first_link_gain,
            }
        )
    if claim is None:
        raise InputError(f"{file.path}: the check failed: {'; '.join(problems)}")
    if not args.json:
        what = "any outage" if claim.any_outage else f"max_dropouts = {claim.max_dropouts}"
        what += " over its whole ranges" if claim.has_ranges else ""
        what += " for cars of one kind" * claim.alike
        what += f", first_link_gain = {claim.first_link_gain:g}" if claim.first_link_gain else ""
        broken = "" if claim.broken_at is None else f", and an attack at {claim.broken_at}"
        print(f"{file.path}: valid. It proves {what}{broken}.")
    return 0


def _refuse_others(args: argparse.Namespace, why: str, allowed: Collection[str] = ()) -> None:
    loop = ("kp", "kd", "gains", *FILE_FLAGS, *LOOP_FLAGS)
    for name in (*loop, *declarations(ProofSettings), *JOB_FLAGS):
        if name not in allowed and getattr(args, name) is not None:
            raise InputError(f"{why}, so it cannot take {flag(name)}")
