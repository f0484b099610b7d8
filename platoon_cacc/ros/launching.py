"""What both launch files do about the ways of `ros2 launch`. This module needs no ROS."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterable
from pathlib import Path

_READ_BY_LAUNCH = ("launch-prefix", "launch-prefix-filter", "emulate_tty")


def is_main(file: str) -> bool:
    """Whether the command line names this launch file, and not one that includes it."""
    return any(Path(argument).name == Path(file).name for argument in sys.argv)


def argument_names(argv: Iterable[str]) -> list[str]:
    """Of the arguments that are meant for the launch file, and not for launch itself."""
    names = (argument.partition(":=")[0] for argument in argv)
    return [name for name in names if name not in _READ_BY_LAUNCH]


def leave_ctrl_c_to_launch() -> None:
    """launch hears of a signal on a socket, but leaves Python's handler in place.

    If its KeyboardInterrupt hits one of launch's tasks, launch waits for that task for ever.
    """
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: None)
