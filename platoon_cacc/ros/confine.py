"""Keeps a car's other ROS programs, such as its driver, on its own computer."""

from __future__ import annotations

import argparse
import os
import shlex
import sys

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.domain import confined_environment


def main() -> int:
    parser = argparse.ArgumentParser(prog="confine", description=__doc__)
    parser.add_argument(
        "command",
        nargs=argparse.REMAINDER,
        help="What to run with DDS on 127.0.0.1. Left out, it prints the settings, for `eval`.",
    )
    command = parser.parse_args().command
    try:
        environment = confined_environment()
        if command:
            os.execvpe(command[0], command, os.environ | environment)
    except (InputError, RunError, OSError) as error:
        why = f"{command[0]}: {error.strerror}" if isinstance(error, OSError) else error
        print(f"confine: error: {why}", file=sys.stderr)
        return 2
    for name, value in environment.items():
        print(f"export {name}={shlex.quote(value)}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
