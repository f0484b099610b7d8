"""A bound on the time that a process takes to end.

The kernel keeps it, with SIGALRM, so it holds even if the process hangs inside DDS with Python's
lock held. The stack at that moment goes to standard error.
"""

from __future__ import annotations

import atexit
import contextlib
import faulthandler
import os
import signal
import threading
from collections.abc import Iterator

TIME = 8.0  # s; `platoon-cacc run` and `ros2 launch` kill a process after 10
SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT}
_lock = threading.Lock()


def begin() -> None:
    """Start the count, unless it is running."""
    with _lock:
        if not _left():
            signal.setitimer(signal.ITIMER_REAL, TIME)


def allow(seconds: float) -> None:
    """Grant that long on top of TIME. For a `destroy_node` that has a vehicle to stop first."""
    with _lock:
        if 0 < _left() < seconds + TIME:
            signal.setitimer(signal.ITIMER_REAL, seconds + TIME)


def _left() -> float:
    return signal.getitimer(signal.ITIMER_REAL)[0]


@contextlib.contextmanager
def bounded() -> Iterator[None]:
    """Inside, a signal starts the count even if the main thread is stuck. So does Python's exit."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    faulthandler.register(signal.SIGALRM, file=2, chain=True)
    atexit.register(begin)
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    previous = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)

    def watch() -> None:
        while caught := os.read(reader, 64):
            if SIGNALS.intersection(caught):
                begin()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        signal.set_wakeup_fd(previous)
        os.close(writer)
        watcher.join()
        os.close(reader)
        signal.setitimer(signal.ITIMER_REAL, 0)  # the caller may have more to do
