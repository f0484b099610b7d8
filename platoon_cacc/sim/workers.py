"""Shares runs out among processes."""

from __future__ import annotations

import signal
import warnings
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

from platoon_cacc.core.errors import InputError
from platoon_cacc.sim.engine import compile_now

INTERPRETED = 200  # times as long as compiled code, for a run with a user's own law

Task = TypeVar("Task")
Result = TypeVar("Result")


def worker_count(jobs: int | None) -> int:
    """As many as were asked for, or as there are cores."""
    import joblib

    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")
    return int(min(jobs or joblib.cpu_count(), joblib.cpu_count()))


def in_parallel(
    work: Callable[[Task], Result], tasks: Sequence[Task], workers: int
) -> Generator[Result, None, None]:
    """Each task's result, in order. Closing the generator ends the workers."""
    import joblib

    compile_now()
    parallel = joblib.Parallel(
        max(1, min(workers, len(tasks))), return_as="generator", batch_size=1
    )
    # Workers start in this call and inherit the setting, which leaves Ctrl-C to the parent.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        results = parallel(joblib.delayed(work)(task) for task in tasks)
    finally:
        signal.signal(signal.SIGINT, handler)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="joblib")  # about the tasks that Ctrl-C cancels
        yield from results
