"""The `platoon-cacc` command."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from platoon_cacc.core.errors import InputError, RunError

COMMANDS = (
    "identify",
    "tune",
    "certify",
    "rehearse",
    "run",
    "simulate",
    "sweep",
    "compare",
    "analyze",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices here are small, and idle BLAS threads spin on cores that the nodes need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Δ on an ASCII terminal is no crash
    try:
        args = _parse(list(sys.argv[1:] if argv is None else argv))
        return int(args.execute(args))
    except (InputError, RunError) as error:
        print(f"platoon-cacc: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        print("platoon-cacc: interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="platoon-cacc",
        description="Cooperative adaptive cruise control that stays string stable under jamming.",
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in argv[:1] if argv[:1] and argv[0] in COMMANDS else COMMANDS:
        module = importlib.import_module(f"platoon_cacc.cli.{name}")
        command = commands.add_parser(
            name, help=module.HELP, description=module.HELP, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser.parse_args(argv)


if __name__ == "__main__":
    sys.exit(main())
