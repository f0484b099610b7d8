"""The life of a process that hosts nodes: start, signals, errors and exit status."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from platoon_cacc.core.errors import InputError, RunError
from platoon_cacc.ros.domain import open_to_the_network, should_be_confined
from platoon_cacc.ros.settings import PARENT_VARIABLE
from platoon_cacc.ros.support import shutdown
from platoon_cacc.ros.support.executor import MIN_POLL_INTERVAL, LeanExecutor


class Finished(Exception):
    """Raised by a callback to end the process with status 0."""


def run_nodes(
    name: str,
    make: Callable[[], Sequence[Node]],
    rest: float = 0.0,
    poll_interval: float = MIN_POLL_INTERVAL,
) -> int:
    """Spin the nodes from `make` until a signal or an exception ends it; return the exit status.

    A signal only sets a flag, so no callback is cut short and a second Ctrl-C does no harm.
    From then on the process has `shutdown.TIME` to end.
    With `rest`, messages pile up for that many seconds between rounds, which is cheaper. So is a
    longer `poll_interval`, for which a call of a service may have to wait.
    """
    signals: list[int] = []
    for number in shutdown.SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda caught, _: signals.append(caught))
    parent = os.environ.get(PARENT_VARIABLE)

    def wanted() -> bool:
        return not signals and (parent is None or _descends_from(int(parent)))

    try:
        with shutdown.bounded():
            _initialise()
            try:
                with _confinement_checked():
                    nodes = make()
                _spin(LeanExecutor(poll_interval), nodes, wanted, rest)
            finally:
                shutdown.begin()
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


def _descends_from(ancestor: int) -> bool:
    """A launch prefix, such as a debugger, may stand between the two."""
    pid = os.getppid()
    with contextlib.suppress(OSError):  # one of them has just ended
        while pid not in (ancestor, 0):
            pid = int(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[1])
    return pid == ancestor


def _initialise() -> None:
    for flag, value in zip(sys.argv, sys.argv[1:], strict=False):
        if flag == "--params-file" and not Path(value).is_file():
            raise InputError(f"{value}: no such file")
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except (rclpy_implementation.RCLError, rclpy_implementation.UnknownROSArgsError) as error:
        raise InputError(f"ROS refuses the arguments: {str(error).split(', at ')[0]}") from None


@contextlib.contextmanager
def _confinement_checked() -> Iterator[None]:
    """A DDS that refuses its profile goes on with its defaults, so look at what it has opened.

    An empty node starts the process's one participant, before any topic or service of ours exists.
    """
    if not should_be_confined():
        yield
        return
    before = open_to_the_network()
    empty = Node(
        f"_starting_{os.getpid()}",
        use_global_arguments=False,
        enable_rosout=False,
        start_parameter_services=False,
        parameter_overrides=[Parameter("start_type_description_service", value=False)],
    )
    try:
        if opened := open_to_the_network() - before:
            raise RunError(
                f"DDS should stay on this machine, but it listens on {min(opened)}. It did not "
                "take the loopback profile, which is for Fast DDS 2.6 to 3.2"
            )
        yield
    finally:
        empty.destroy_node()


def _spin(
    executor: LeanExecutor, nodes: Sequence[Node], wanted: Callable[[], bool], rest: float
) -> None:
    try:
        for node in nodes:
            executor.add_node(node)
        while wanted():
            if rest:
                time.sleep(rest)
            executor.serve()
    finally:
        shutdown.begin()
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
