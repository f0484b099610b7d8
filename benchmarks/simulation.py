"""The core and the offline simulator: a control step, a run and a sweep beside SUMO, and scaling.

Times are CPU seconds in this one process, the best of a few tries; beside SUMO, both are means.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from sumo_ploeg import reference_run

from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Reading
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.batch import outcome_of
from platoon_cacc.sim.offline import simulate
from platoon_cacc.sim.sweep import Sweep


def cpu_time(job: Callable[[], object], tries: int = 5) -> float:
    times = []
    for _ in range(tries):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def control_step() -> None:
    setup = load_scenario("realistic").setups[1]
    for name, gap, link_age in (("cooperative", 26.0, 0.0), ("fallback, far back", 80.0, 9.0)):
        controller, reading = Controller(setup), Reading(20.0, 0.0, gap, 0.0, True, 0.1)
        step = partial(controller.step, reading, 0.0, link_age)
        seconds = cpu_time(lambda step=step: [step() for _ in range(2000)]) / 2000
        print(f"control step, {name}: {seconds * 1e6:.1f} µs, {seconds / 0.01:.2%} of a period")


def beside_sumo() -> None:
    scenario = load_scenario()
    law = scenario.common.controller
    sumo = partial(reference_run, law.kp, law.kd, 5)

    def compare(name: str, parts: Iterable[int]) -> None:
        """Each part gives its count of runs. SUMO takes turns with them, so a drift cancels."""
        ours, runs, theirs, start = 0.0, 0, [], time.process_time()
        for count in parts:
            ours, runs = ours + time.process_time() - start, runs + count
            theirs += [cpu_time(sumo, tries=1) for _ in range(3)]
            start = time.process_time()
        each, yardstick = ours / runs, statistics.mean(theirs)
        print(
            f"{name}: {each * 1e3:.1f} ms a run, {yardstick / each:.1f} times the speed of SUMO, "
            f"which took {yardstick * 1e3:.0f} ms reading speed and position only"
        )

    def singly(scenario: Scenario) -> Iterator[int]:
        return (len([simulate(scenario) for _ in range(5)]) for _ in range(5))

    def swept(grid: dict, rows: list[dict]) -> Iterator[int]:
        for part in Sweep.open(None, grid, None).rows(jobs=1):
            rows += part
            yield len(part)

    sumo(), simulate(scenario)  # load both
    compare("one run", singly(scenario))
    jammed = load_scenario("realistic", duration=40, blackout="1")
    compare("one run, jammed, with noisy sensors", singly(jammed))
    for name, dropouts in (("inside the certificate", 10), ("a third in fallback", 25)):
        grid, rows = {"dropouts": range(dropouts), "seed": range(1000 // dropouts)}, []
        compare(f"1,000-run sweep, {name}", swept(grid, rows))
        for row in rows[::333]:
            alone = outcome_of(load_scenario(dropouts=row["dropouts"], seed=row["seed"]))
            assert alone.gap_min == row["gap_min"], "the sweep differs"


def whole_processes() -> None:
    """The first run compiles, into a cache of its own. The yardstick is importing numpy."""

    def seconds(*command: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *command], env=env, check=True, capture_output=True)
        return time.perf_counter() - start

    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"XDG_CACHE_HOME": cache}
        times = [seconds("-m", "platoon_cacc.cli.main", "simulate", "--json") for _ in range(6)]
        numpy = min(seconds("-c", "import numpy") for _ in range(5))
    for name, each in (("the first time", times[0]), ("afterwards", min(times))):
        print(f"simulate --json, {name}: {each:.2f} s, {each / numpy:.1f} times importing numpy")


def scaling() -> None:
    usual = None
    for vehicles, duration in ((11, 40), (110, 40), (11, 400), (1000, 40)):
        job = partial(simulate, load_scenario(vehicles=vehicles, duration=duration))
        seconds = cpu_time(job, tries=2)
        tracemalloc.start()
        job()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        usual = usual or (seconds, memory)
        print(
            f"{vehicles} cars for {duration} s ({vehicles * duration / 440:.0f} times the size): "
            f"{seconds:.2f} s ({seconds / usual[0]:.1f} times), "
            f"{memory / 1e6:.0f} MB ({memory / usual[1]:.1f} times)"
        )


if __name__ == "__main__":
    control_step()
    beside_sumo()
    scaling()
    whole_processes()
