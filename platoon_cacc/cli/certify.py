"""`platoon-cacc certify`."""

from __future__ import annotations

import argparse
import functools
from dataclasses import asdict, replace
from typing import Any

from platoon_cacc.cli.flags import add_setting_flags, given, print_json, say
from platoon_cacc.cli.tuning_flags import JOB_FLAGS, add_tuning_flags
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.gains import PARAMETERS, GainsFile, read_gains
from platoon_cacc.scenario.options import flag
from platoon_cacc.tuning.settings import ProofSettings

HELP = "Prove how many lost beacons given gains tolerate, or re-check a gains file."


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
    gains, loop = _subject(args)
    if args.plot and not args.time_gaps:
        raise InputError("certify has a plot only for --time-gaps")

    from platoon_cacc.cli.tuning_job import Job
    from platoon_cacc.tuning.certify import certify

    job = Job(args, "certify", loop, gains)
    solve = functools.partial(certify, gains["kp"], gains["kd"])
    if args.time_gaps:
        return job.tabulate(solve)
    job.finish(solve(loop, job.settings) if job.is_single() else job.smallest_time_gap(solve))
    return 0


def _subject(args: argparse.Namespace) -> tuple[dict[str, float], Loop]:
    """A flag beats the file's parameters, which beat what its certificate assumed."""
    values: dict[str, Any] = {}
    if args.gains is not None:
        file = read_gains(args.gains)
        values = (asdict(file.certificate.loop()) if file.certificate else {}) | file.values()
        if args.attack and args.attack.resolve() == file.path.resolve():
            raise InputError(f"--attack would replace the gains file {file.path}")
        if args.output and "standstill_gap" in values:
            say(f"warning: standstill_gap is not copied from {file.path}")
    values |= given(args, ControllerSettings) | given(args, Loop)
    if "kp" not in values or "kd" not in values:
        raise InputError("certify needs --kp and --kd, or --gains FILE, or --check FILE")
    loop = Loop(**{name: values[name] for name in declarations(Loop) if name in values})
    return {"kp": values["kp"], "kd": values["kd"]}, loop


def _check(args: argparse.Namespace) -> int:
    others = ("kp", "kd", "gains", *declarations(Loop), *declarations(ProofSettings), *JOB_FLAGS)
    if stray := [name for name in others if getattr(args, name) is not None]:
        raise InputError(
            f"--check takes everything from its file, so it cannot take {flag(stray[0])}"
        )

    from platoon_cacc.tuning.check import check

    file = read_gains(args.check)
    problems, claim = file.problems(), file.certificate
    if claim:
        problems += _left_out(file, claim)
        problems += check(replace(claim, kp=file.kp, kd=file.kd), file.proof)
    if args.json:
        proved = claim if claim and not problems else None
        print_json(
            {
                "valid": not problems,
                "problems": problems,
                "kp": file.kp,
                "kd": file.kd,
                "max_dropouts": proved and proved.max_dropouts,
                "broken_at": proved and proved.broken_at,
            }
        )
    if problems or claim is None:
        raise InputError(f"{file.path}: the check failed: {'; '.join(problems)}")
    if not args.json:
        broken = "" if claim.broken_at is None else f", and an attack at {claim.broken_at}"
        print(f"{file.path}: valid. It proves max_dropouts = {claim.max_dropouts}{broken}.")
    return 0


def _left_out(file: GainsFile, claim: Certificate) -> list[str]:
    """A controller takes its default for a parameter that is missing, not the certificate's."""
    defaults = asdict(Loop()) | asdict(ControllerSettings(kp=file.kp, kd=file.kd))
    missing = [name for name in PARAMETERS if name not in file.parameters and hasattr(claim, name)]
    if not claim.control_period:  # no node is continuous, so such a file never holds a period
        missing = [name for name in missing if name != "control_period"]
    found = claim.sealed().differences(**{name: defaults[name] for name in missing})
    return [f"left out, {text}" for text in found]
