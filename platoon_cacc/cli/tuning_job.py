"""What `tune` and `certify` share once their flags are read: the questions and the output."""

from __future__ import annotations

import argparse
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, TypeAlias

from platoon_cacc.cli.flags import given, print_json, say
from platoon_cacc.cli.tuning_flags import progress_bar
from platoon_cacc.cli.tuning_text import as_json, summary, table
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.scenario.gains import gains_text
from platoon_cacc.scenario.options import flag
from platoon_cacc.scenario.output import write_text
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.settings import ProofSettings
from platoon_cacc.tuning.time_gap import smallest_time_gap

Solve: TypeAlias = Callable[[Loop, ProofSettings], Result]


class Job:
    """One call of either command. `own` holds the flags that only that command has."""

    def __init__(
        self, args: argparse.Namespace, command: str, loop: Loop, own: Mapping[str, Any]
    ) -> None:
        self._args, self._command, self._loop, self._own = args, command, loop, own
        self.settings = ProofSettings(**given(args, ProofSettings))
        self._dropouts = self._asked_outage()
        self._refuse_conflicts()

    def is_single(self) -> bool:
        """Whether the question is about one given time gap."""
        return self._dropouts is None and not self._args.time_gaps

    def smallest_time_gap(self, solve: Solve) -> Result:
        assert self._dropouts is not None
        with progress_bar("time gaps") as progress:
            return smallest_time_gap(solve, self._dropouts, self._loop, self.settings, progress)

    def tabulate(self, solve: Solve) -> int:
        """Both methods over the time gaps. The paper's is left out of a loop it cannot model."""
        loops = [replace(self._loop, time_gap=gap) for gap in self._args.time_gaps]
        methods = ["paper", "exact"]
        if self._loop.actuator_delay or self._loop.link_delay or self._loop.control_period:
            say("warning: the paper's method cannot model a delay or a control period")
            methods.remove("paper")
        rows: list[dict[str, Result]] = []
        with progress_bar("time gaps") as progress:
            for loop in loops:
                progress(len(rows), len(loops))
                rows.append({m: solve(loop, replace(self.settings, method=m)) for m in methods})
            progress(len(rows), len(loops))
        for warning in dict.fromkeys(text for row in rows for text in row["exact"].warnings):
            say(f"warning: {warning}")
        plain: list[dict[str, Any]] = [
            {"time_gap": loop.time_gap, "paper": None} | {m: as_json(row[m]) for m in methods}
            for loop, row in zip(loops, rows, strict=True)
        ]
        if self._args.json:
            print_json({"rows": plain})
        else:
            print(table(plain))
        if self._args.plot:
            from platoon_cacc.analysis.plots.tuning import save, time_gap_figure

            save(time_gap_figure(plain, self._loop.beacon_period), self._args.plot)
        return 0

    def finish(self, result: Result) -> None:
        """Print the result and write the files that were asked for."""
        args, content = self._args, as_json(result)
        if self._dropouts is not None:
            found = result.max_dropouts is not None
            content["smallest_time_gap"] = result.loop.time_gap if found else None
        if not args.json:
            print(summary(result, self._dropouts), flush=True)
        for warning in result.warnings:
            say(f"warning: {warning}")
        if args.output and (certificate := result.certificate):
            write_text(args.output, gains_text(certificate, result.proof, self._origin()))
            say(f"wrote {args.output}")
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
        changed = {key: x for key, x in asdict(self._loop).items() if x != getattr(Loop, key)}
        values = {**self._own, **changed, **given(self._args, ProofSettings)}
        if self._dropouts is not None:
            values.pop("time_gap", None)
            values["dropouts"] = self._dropouts
        words = (f" {flag(name)} {value}" for name, value in values.items())
        return f"Made by: platoon-cacc {self._command}{''.join(words)}"

    def _asked_outage(self) -> int | None:
        if (seconds := self._args.outage) is None:
            return self._args.dropouts
        if not (math.isfinite(seconds) and 0 <= seconds <= 10_000):
            raise InputError(f"--outage must be from 0 to 10000 s, not {seconds:g}")
        return ticks(seconds, self._loop.beacon_period)

    def _refuse_conflicts(self) -> None:
        args = self._args
        if not self.is_single() and args.time_gap is not None:
            raise InputError(
                "--time-gap cannot be combined with --outage, --dropouts or --time-gaps"
            )
        if args.time_gaps and (args.output or args.attack or args.method):
            raise InputError("--time-gaps prints a table, and takes no -o, --attack or --method")
        if args.attack and self.settings.method == "paper":
            raise InputError("--attack needs the exact method; the paper's finds no attacks")
        files = [path.resolve() for path in (args.output, args.attack, args.plot) if path]
        if len(set(files)) < len(files):
            raise InputError("-o, --attack and --plot must name different files")
