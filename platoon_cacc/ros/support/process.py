"""The life of a process that hosts nodes: start, signals, errors and exit status."""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.settings import PARENT_VARIABLE
from platoon_cacc.ros.support.executor import LeanExecutor


class Finished(Exception):
    """Raised by a callback to end the process with status 0."""


def run_nodes(name: str, make: Callable[[], Sequence[Node]], rest: float = 0.0) -> int:
    """Spin the nodes from `make` until a signal or an exception ends it; return the exit status.

    A signal only sets a flag, so no callback is cut short and a second Ctrl-C does no harm.
    With `rest`, messages pile up for that many seconds between rounds, which is cheaper.
    """
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda caught, _: signals.append(caught))
    parent = os.environ.get(PARENT_VARIABLE)

    def wanted() -> bool:
        return not signals and (parent is None or int(parent) == os.getppid())

    try:
        _initialise()
        try:
            _spin(make(), wanted, rest)
        finally:
            # Python puts the default handlers back while it exits, but leaves these alone.
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            rclpy.try_shutdown()
    except Finished:
        pass
    except (InputError, RunError) as error:
        print(f"{name}: error: {error}", file=sys.stderr, flush=True)
        return 2 if isinstance(error, InputError) else 1
    return 0


def _initialise() -> None:
    for flag, value in zip(sys.argv, sys.argv[1:], strict=False):
        if flag == "--params-file" and not Path(value).is_file():
            raise InputError(f"{value}: no such file")
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except (rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        raise InputError(f"ROS refuses the arguments: {str(error).split(', at ')[0]}") from None


def _spin(nodes: Sequence[Node], wanted: Callable[[], bool], rest: float) -> None:
    executor = LeanExecutor()
    try:
        for node in nodes:
            executor.add_node(node)
        while wanted():
            if rest:
                time.sleep(rest)
            executor.serve()
    finally:
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
