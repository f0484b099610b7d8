"""A proof in the making. It has a process of its own, so that no node imports a solver."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict
from typing import NamedTuple

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.errors import RunError

Proof = dict[str, tuple[float, ...]]
NICENESS = 10  # a tenth of a busy core: out of a controller's way, and yet it gets done
# The child finds its modules where we do, and not in the working folder.
_CHILD = "import sys; sys.path = sys.argv[1:]; from platoon_cacc.tuning.prove import main; main()"


class Proved(NamedTuple):
    certificate: Certificate
    proof: Proof
    text: str  # both, as a scenario file has them


class Proving:
    """Certifies the gains and loop of `claim`, and checks the proof. It never outlives us."""

    def __init__(self, claim: Certificate, in_background: bool = False) -> None:
        with contextlib.ExitStack() as files:  # a pipe could fill up and stall the child
            self._out, self._err = (files.enter_context(tempfile.TemporaryFile()) for _ in range(2))
            self._child = subprocess.Popen(
                [sys.executable, "-c", _CHILD, *sys.path],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=self._out,
                stderr=self._err,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            )
            assert self._child.stdin is not None
            files.enter_context(self._child.stdin)
            self._files = files.pop_all()
        if in_background:
            # This also takes away a real-time priority that it has inherited.
            with contextlib.suppress(AttributeError, OSError):
                os.sched_setscheduler(self._child.pid, os.SCHED_BATCH, os.sched_param(0))
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, self._child.pid, NICENESS)
        with contextlib.suppress(BrokenPipeError):  # `result` will tell
            self._child.stdin.write(json.dumps(asdict(claim)).encode() + b"\n")

    @property
    def done(self) -> bool:
        return self._child.poll() is not None

    def result(self) -> Proved:
        """Waits for it. Raises RunError with the reason if nothing was proved."""
        with self._files:
            status = self._child.wait()
            file = self._err if status else self._out
            file.seek(0)
            text = file.read().decode(errors="replace").strip()
        if status:
            raise RunError(text.rpartition("\n")[2] or f"the prover ended with status {status}")
        found = json.loads(text)
        proof = {key: tuple(map(float, numbers)) for key, numbers in found["proof"].items()}
        return Proved(Certificate(**found["certificate"]), proof, text)

    def cancel(self) -> None:
        """It does not wait. The process is gone once `done` is true."""
        self._child.kill()
        self._files.close()
