"""Start-up, pace and memory of `platoon-cacc run`, and how far it is from `simulate`.

    scripts/with-ros python benchmarks/ros_platoon.py [CASE ...]

Each case is the reference run as a whole command. A listener times the leader's beacons: start-up
is the time until the first, and pace is simulated time per second from there to the last. CPU is
that of the nodes over the same span, per simulated second. Memory is the sum of their peaks.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from platoon_cacc.analysis.read import read_run
from platoon_cacc.msg import Beacon
from platoon_cacc.ros.domain import claim_domain
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.stamps import seconds
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate

# Flags, and the number of other processes that keep a core busy.
CASES = {
    "real-time": ([], 0),
    "fast": (["--pace", "0"], 0),
    "busy": (["--pace", "0", "--duration", "12"], os.cpu_count()),
    "50-cars": (["--pace", "0", "--vehicles", "50", "--duration", "7"], 0),
    "wall-clock": (["--wall-clock"], 0),
    "ten-times": (["--pace", "0", "--duration", "400"], 0),
}
DEFAULT = ("real-time", "fast", "busy", "50-cars")


def usage(parent: int) -> tuple[float, float]:
    """CPU seconds and peak megabytes of a process's children."""
    cpu = memory = 0.0
    for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        fields = Path(f"/proc/{pid}/stat").read_text().split()
        cpu += (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")
        memory += int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return cpu, memory


def play(flags: list[str], folder: str) -> list[tuple[float, ...]]:
    """Samples of the seconds since the command began, simulated seconds, CPU and memory."""
    with claim_domain() as domain:
        os.environ.update(domain.environment)
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    node, executor = (
        rclpy.create_node("timer", context=context),
        SingleThreadedExecutor(context=context),
    )
    samples: list[tuple[float, ...]] = []

    def sample(beacon: Beacon) -> None:
        stamp = seconds(beacon.header.stamp)
        if not samples or stamp - samples[-1][1] >= 0.5:
            with contextlib.suppress(OSError, IndexError):  # the nodes have ended
                samples.append((time.monotonic() - began, stamp, *usage(run.pid)))

    node.create_subscription(Beacon, "/vehicle_0/beacon", sample, qos.LATEST)
    executor.add_node(node)
    began = time.monotonic()
    command = [sys.executable, "-m", "platoon_cacc.cli.main", "run", "-o", folder, *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as run:
        while run.poll() is None:
            executor.spin_once(timeout_sec=0.2)
        if run.returncode:
            raise SystemExit(run.communicate()[1].decode())
    node.destroy_node()
    context.shutdown()
    return samples


def differences(folder: str) -> list[float]:
    """The largest in speed and in gap, over all vehicles and ticks."""
    record, trace = (
        read_run(Path(folder, "bag")),
        simulate(load_scenario(f"{folder}/scenario.yaml")),
    )
    return [
        max(
            np.abs(getattr(vehicle, name).value - getattr(trace, name)[:, number]).max()
            for number, vehicle in enumerate(record.vehicles)
            if number
        )
        for name in ("speed", "gap")
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", default=DEFAULT, help=", ".join(CASES))
    names = parser.parse_args().cases
    if unknown := set(names) - set(CASES):
        parser.error(f"there is no case {unknown.pop()}")
    print("case        start-up   pace   CPU/s    memory   from simulate")
    for name in names:
        flags, busy = CASES[name]
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            for _ in range(busy):
                hog = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
                stack.callback(hog.kill)
            first, *_, last = play(flags, folder)
            speed, gap = differences(folder)
        wall, simulated, cpu, _ = np.subtract(last, first)
        print(
            f"{name:10} {first[0]:7.1f} s {simulated / wall:6.2f} {cpu / simulated:5.2f} s "
            f"{last[3]:6.0f} MB   {speed:.1e} m/s, {gap:.1e} m",
            flush=True,
        )


if __name__ == "__main__":
    main()
