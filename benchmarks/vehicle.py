"""One follower's nodes on the wall clock: their share of a core, tick lateness and memory.

The adapter, the CACC node, the radio, the relay and the recorder drive a pretend 1/10 car behind a
leader that keeps changing speed. At the end its radio, on the loopback interface, is flooded.
Run it through scripts/with-ros on a quiet machine. `--duration 400` is ten times the usual run.
"""

import argparse
import os
import secrets
import socket
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.data.bags import open_bag
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.ros.domain import claim_domain
from platoon_cacc.ros.onboard.radio_protocol import MAGIC, SIZE
from platoon_cacc.ros.vehicle_fleet import Fleet

PERIOD = 0.01  # s, of the controller
NODES = ("adapter_1", "cacc_1", "radio_1", "relay_1", "recorder_1")
STATUS = "/vehicle_1/status"
FLOOD_TIME, FLOOD_RATE = 5.0, 100_000  # s, and datagrams a second
WAVES = "duration: 3600\nleader: {initial_speed: 1.0, sine_amplitude: 0.2, sine_period: 8}\n"


def cpu_time(pid: int) -> float:
    """Of all its threads, those of DDS included."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def lateness(times: np.ndarray) -> np.ndarray:
    """How long after it was due each tick began; a skipped tick makes the next one that late.

    The timer's grid is placed at the earliest ticks, so a delay that all of them share is not seen.
    """
    times = times - times[0]
    phases = np.linspace(0, PERIOD, 1000, endpoint=False)
    times = times - min(phases, key=lambda phase: ((times - phase) % PERIOD).mean())
    due = (np.floor(times[:-1] / PERIOD + 0.05) + 1) * PERIOD
    return np.maximum(times[1:] - due, 0.0)


def bare_ticks(duration: float) -> np.ndarray:
    """The same for a loop that only sleeps: what this machine's scheduler alone costs."""
    times = []
    for _ in range(round(duration / PERIOD)):
        time.sleep(PERIOD - time.monotonic() % PERIOD)
        times.append(time.monotonic())
    return np.array(times)


def flood(radio: tuple[str, int]) -> None:
    """With the dearest junk there is: it fails only at its MAC."""
    began, junk = time.monotonic(), MAGIC.ljust(SIZE, b"\0")
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for burst in range(round(FLOOD_TIME * FLOOD_RATE / 100)):
            if (elapsed := time.monotonic() - began) > FLOOD_TIME:
                return
            time.sleep(max(0.0, 100 * burst / FLOOD_RATE - elapsed))
            for _ in range(100):
                sender.sendto(junk, radio)


def measure(fleet: Fleet, duration: float, radio: tuple[str, int], bag: Path) -> None:
    """The ticks come from the car's own bag, since one more subscriber would add to its load."""
    bare = lateness(bare_ticks(5.0))  # meanwhile the cars get going
    pids = [fleet.processes[name].pid for name in NODES]
    began, before, memory = time.time(), [cpu_time(pid) for pid in pids], []
    for _ in range(10):
        time.sleep(duration / 10)
        memory.append(sum(map(resident_megabytes, pids)))
    elapsed = time.time() - began
    shares = [(cpu_time(pid) - was) / elapsed for pid, was in zip(pids, before, strict=True)]
    flood(radio)
    with open_bag(bag) as opened:
        status = opened.read({STATUS: ["header.stamp", "mode"]})[STATUS]
    times = status["header.stamp"] / 1e9 - began
    calm = (times >= 0) & (times < elapsed)
    late, flooded = lateness(times[calm]), lateness(times[times >= elapsed])
    following = np.mean(status["mode"][calm] == Mode.COOPERATIVE)

    print(f"{elapsed:.0f} s, {following:.0%} of it under the plain law")
    each = ", ".join(f"{name[:-2]} {share:.1%}" for name, share in zip(NODES, shares, strict=True))
    print(f"share of a core: {sum(shares):.1%} ({each})")
    loops = {"the controller": late, "it in a flood": flooded, "a loop that only sleeps": bare}
    for name, values in loops.items():
        median, high, worst = 1e3 * np.percentile(values, [50, 99, 100])
        print(f"lateness of {name}: median {median:.2f}, 99% {high:.2f}, worst {worst:.2f} ms")
    print(
        f"memory of all: {memory[0]:.1f} MB after {duration / 10:g} s, "
        f"{memory[-1]:.1f} MB at the end ({memory[-1] / memory[0]:.3f} times)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=40.0, help="seconds to measure for")
    duration = parser.parse_args().duration
    plant = share_dir() / "examples/small_car/pretend_car.py"
    with tempfile.TemporaryDirectory() as name, claim_domain() as domain:
        os.environ.update(domain.environment)
        (scenario := Path(name, "waves.yaml")).write_text(WAVES)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        Path(name, "key").write_text(secrets.token_hex(32))
        radio = f"{{key_file: key, port: {port}, addresses: [127.0.0.1, 127.0.0.2]}}"
        (driver := Path(name, "car.yaml")).write_text(f"base: small_car\nradio: {radio}\n")
        with Fleet(Path(name), {}) as fleet:
            for number in (0, 1):
                fleet.start(f"car_{number}", [sys.executable, plant, number, name])
            fleet.start_vehicle(0, driver=str(driver), scenario=str(scenario))
            fleet.start_vehicle(1, driver=str(driver), dropouts=0, output=name)
            fleet.wait(lambda: "recording" in fleet.log("recorder_1"), "the recorder", 60)
            fleet.engage(1, 0)
            measure(fleet, duration, ("127.0.0.2", port), Path(name, "vehicle_1"))


if __name__ == "__main__":
    main()
