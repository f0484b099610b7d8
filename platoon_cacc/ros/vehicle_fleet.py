"""Several vehicles' nodes on one machine, without `launch`: for examples, tests and benchmarks.

Run as a program, it engages the vehicles whose numbers it is given, in that order.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from platoon_cacc.core.errors import RunError
from platoon_cacc.ros import topics
from platoon_cacc.ros.settings import PARENT_VARIABLE, START_TIMEOUT
from platoon_cacc.ros.vehicle import vehicle_processes

END_TIMEOUT = 30.0  # s


class Fleet:
    """Processes by name, each with a log in `folder`. `prefix` goes before a command."""

    def __init__(self, folder: Path, environment: Mapping[str, str]) -> None:
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._folder = folder
        own = {PARENT_VARIABLE: str(os.getpid()), "OPENBLAS_NUM_THREADS": "1"}
        self._environment = {**os.environ, **environment, **own}

    def start(
        self, name: str, command: Sequence[object], environment: Mapping[str, str] | None = None
    ) -> subprocess.Popen[bytes]:
        with (self._folder / f"{name}.log").open("ab") as log:
            self.processes[name] = subprocess.Popen(
                [str(part) for part in command],
                env={**self._environment, **(environment or {})},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # so that after Ctrl-C they end in order
            )
        return self.processes[name]

    def start_vehicle(self, vehicle: int, prefix: Sequence[str] = (), **arguments: Any) -> None:
        """Takes the arguments of vehicle.launch.py. The processes are adapter_1, cacc_1, ..."""
        for process in vehicle_processes(vehicle=vehicle, **arguments):
            self.start(
                f"{process.name}_{vehicle}", [*prefix, *process.command()], process.environment
            )

    def engage(self, *vehicles: int, prefix: Sequence[str] = ()) -> None:
        module = "platoon_cacc.ros.vehicle_fleet"
        caller = self.start("engage", [*prefix, sys.executable, "-m", module, *vehicles])
        self.wait(lambda: caller.poll() == 0, "engaging", 2 * START_TIMEOUT)

    def log(self, name: str) -> str:
        return (self._folder / f"{name}.log").read_text(errors="replace")

    def wait(self, condition: Callable[[], object], what: str, timeout: float) -> None:
        """Raises RunError, with the logs, after `timeout` or as soon as a process fails."""
        deadline = time.monotonic() + timeout
        while not condition():
            failed = [name for name, each in self.processes.items() if (each.poll() or 0) > 0]
            if failed or time.monotonic() > deadline:
                why = f"{', '.join(failed)} failed" if failed else f"{timeout:g} s have passed"
                logs = [f"{name}:\n{self.log(name)[-1500:]}" for name in failed or self.processes]
                raise RunError("\n".join([f"still waiting for {what}, and {why}", *logs]))
            time.sleep(0.05)

    def __enter__(self) -> Fleet:
        return self

    def __exit__(self, *_: object) -> None:
        """The adapters end first, while there is still a vehicle for them to stop."""
        for adapters in (True, False):
            group = [p for n, p in self.processes.items() if n.startswith("adapter") == adapters]
            for process in group:
                process.terminate()
            for process in group:
                try:
                    process.wait(END_TIMEOUT)
                except subprocess.TimeoutExpired:
                    process.kill()
                    process.wait()


def _engage(vehicles: Sequence[int]) -> int:
    import rclpy
    from std_srvs.srv import Trigger

    rclpy.init(args=[])
    node, deadline = rclpy.create_node("operator"), time.monotonic() + START_TIMEOUT
    for client in [node.create_client(Trigger, topics.vehicle(n, "engage")) for n in vehicles]:
        answer = Trigger.Response(message="no answer")
        while not answer.success:
            if time.monotonic() > deadline:
                print(f"{client.srv_name}: {answer.message}", file=sys.stderr)
                return 1
            time.sleep(0.1)
            if client.service_is_ready():
                call = client.call_async(Trigger.Request())
                rclpy.spin_until_future_complete(node, call, timeout_sec=1.0)
                answer = call.result() or answer
    return 0


if __name__ == "__main__":
    sys.exit(_engage([int(number) for number in sys.argv[1:]]))
