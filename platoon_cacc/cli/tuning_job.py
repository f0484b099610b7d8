"""What `tune` and `certify` share once their flags are read: their output."""

from __future__ import annotations

import argparse
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from platoon_cacc.cli.flags import print_json, say
from platoon_cacc.cli.tuning_flags import LOOP_FLAGS, progress_bar
from platoon_cacc.cli.tuning_text import as_json, summary, table
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import RANGED, Loop
from platoon_cacc.data.files import write_text
from platoon_cacc.jobs.tune_question import Question
from platoon_cacc.scenario.driver import misfit
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.scenario.options import flag
from platoon_cacc.tuning.certify import sampled
from platoon_cacc.tuning.model import beyond_model
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.settings import ProofSettings


class Job:
    """One call of either command. `own` holds the flags that only that command has."""

    def __init__(
        self, args: argparse.Namespace, command: str, question: Question, own: Mapping[str, Any]
    ) -> None:
        self._args, self._command, self._question, self._own = args, command, question, own
        self._refuse_conflicts()

    def tabulate(self) -> int:
        """Both methods over the time gaps. The paper's is left out of a loop it cannot model."""
        loop = self._question.loop
        if extra := loop.beyond_paper():
            say(f"warning: the paper's method cannot model {extra[0]}")
        with progress_bar("time gaps") as progress:
            found = self._question.table(self._args.time_gaps, progress)
        for warning in dict.fromkeys(text for _, ours in found for text in ours.warnings):
            say(f"warning: {warning}")
        rows: list[dict[str, Any]] = [
            {"time_gap": x.loop.time_gap, "paper": paper and as_json(paper), "exact": as_json(x)}
            for paper, x in found
        ]
        if self._args.json:
            print_json({"rows": rows})
        else:
            print(table(rows))
        if self._args.plot:
            from platoon_cacc.analysis.plots.tuning import save, time_gap_figure

            save(time_gap_figure(rows, loop.beacon_period), self._args.plot)
            say(f"wrote {self._args.plot}")
        return 0

    def finish(self, result: Result) -> None:
        """Print the result and write the files that were asked for."""
        args, content = self._args, as_json(result)
        if not args.json:
            print(summary(result, self._question.settings, self._question.dropouts), flush=True)
        for warning in result.warnings:
            say(f"warning: {warning}")
        if args.output and (certificate := result.certificate):
            write_text(args.output, gains_text(certificate, result.proof, self._origin()))
            say(f"wrote {args.output}")
            if args.driver and (problems := misfit(args.driver, args.output)):
                why = "; ".join(problems)
                say(f"warning: the node of {args.driver} will not find these gains to fit: {why}")
        elif args.output:
            say(f"warning: nothing is certified, so {args.output} was not written")
        try:
            if args.attack:
                content["attack_scenario"] = None  # a failure to save it must not lose the result
                content["attack_scenario"] = self._save_attack(result)
        finally:
            if args.json:
                print_json(content)

    def _save_attack(self, result: Result) -> dict[str, Any]:
        from platoon_cacc.jobs.attack_file import save_attack

        saved = save_attack(result, self._args.attack, self._origin())
        say(
            f"wrote {saved['file']}: in {saved['duration']:g} s the first follower amplifies by "
            f"{saved['amplification']:.5f}, above the bound of {saved['bound']:.5f}"
        )
        if saved["dropouts"] != result.broken_at:
            say(
                f"warning: that file loses {saved['dropouts']} beacons in a row; the attack with "
                f"{result.broken_at} could not be shown in a run of reasonable length"
            )
        return saved

    def _origin(self) -> str:
        """The command that makes the same result again, for the head of a file."""
        loop, dropouts = self._question.loop, self._question.dropouts
        values = dict(self._own) | ({"driver": self._args.driver} if self._args.driver else {})
        for name in LOOP_FLAGS:
            ends = loop.span(name) if name in RANGED else [getattr(loop, name)]
            given = getattr(self._args, name) is not None and self._args.driver
            unusual = given or set(ends) != {getattr(Loop, name)}
            if unusual and None not in ends and (name != "time_gap" or dropouts is None):
                values[name] = ":".join(map(str, dict.fromkeys(ends)))
        if values.pop("alike", None):
            values["alike" if loop.alike else "no_alike"] = ""
        if loop.link_delay_min is not None:
            values["link_jitter"] = loop.link_jitter
        settings = asdict(self._question.settings).items()
        values |= {name: x for name, x in settings if x != getattr(ProofSettings, name)}
        if dropouts is not None:
            values |= {"any_outage": ""} if dropouts == MAX_DROPOUTS else {"dropouts": dropouts}
        words = (f" {flag(name)} {value}".rstrip() for name, value in values.items())
        return f"Made by: platoon-cacc {self._command}{''.join(words)}"

    def _refuse_conflicts(self) -> None:
        args = self._args
        if args.time_gaps and args.time_gap is not None:
            raise InputError("--time-gap cannot be combined with --time-gaps")
        if args.time_gaps and (args.output or args.attack or args.method):
            raise InputError("--time-gaps prints a table, and takes no -o, --attack or --method")
        if args.attack and self._question.settings.method == "paper":
            raise InputError("--attack needs the exact method; the paper's finds no attacks")
        if args.attack and (obstacle := beyond_model(sampled(self._question.loop))):
            raise InputError(f"--attack works out the leader's motion exactly, and {obstacle}")
        files = [path.resolve() for path in (args.output, args.attack, args.plot) if path]
        if len(set(files)) < len(files):
            raise InputError("-o, --attack and --plot must name different files")
