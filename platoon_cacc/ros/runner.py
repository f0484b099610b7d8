"""Starts a graph's processes without `launch`, watches them, and leaves none behind."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time

from platoon_cacc.core.errors import RunError
from platoon_cacc.ros.graph import Graph, Outcome, Process

STOP_TIMEOUT = 10.0  # s that a process gets to end by itself
Children = list[tuple[Process, subprocess.Popen[bytes]]]


def run_graph(graph: Graph) -> None:
    """Play the scenario to its end. Raise RunError if a node or a signal ends it early."""
    signals: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: signals.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # nohup
    }
    children: Children = []
    outcome = Outcome(graph)
    try:
        for process in graph.processes:
            children.append((process, _start(process, graph)))
        _watch(children, signals, outcome)
    finally:
        _stop(children, outcome)
        graph.close()
        # After a signal the command is ending already, and another must not cut that short.
        for number, handler in handlers.items():
            signal.signal(number, signal.SIG_IGN if outcome.interrupted else handler)
    if problem := outcome.problem():
        raise RunError(problem)


def _start(process: Process, graph: Graph) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [_executable(process.executable), "--ros-args", *process.ros_arguments()],
        env=os.environ | graph.environment,
        stdin=subprocess.DEVNULL,
        stdout=sys.__stderr__,  # standard output is for the result
        start_new_session=True,  # Ctrl-C goes to this process alone, which stops them in order
    )


def _executable(name: str) -> str:
    for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep):
        if os.path.isfile(path := os.path.join(prefix, "lib", "platoon_cacc", name)):
            return path
    raise RunError(f"{name} is not on AMENT_PREFIX_PATH; build the package and source it again")


def _watch(children: Children, signals: list[int], outcome: Outcome) -> None:
    """Wait for a signal, or for the first process to end."""
    while not signals:
        for process, child in children:
            if (status := child.poll()) is not None:
                outcome.ended(process, status)
                children.remove((process, child))
                return
        time.sleep(0.05)
    outcome.interrupt()


def _stop(children: Children, outcome: Outcome) -> None:
    for _, child in children:
        child.terminate()
        child.send_signal(signal.SIGCONT)
    deadline = time.monotonic() + STOP_TIMEOUT
    for process, child in children:
        try:
            child.wait(max(0.0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
        outcome.ended(process, child.wait())
