"""`platoon-cacc analyze` on a one-hour, 11-car bag, beside one a tenth as long, and on 1,000 cars.

Each figure is for a whole process. The bags hold what `run` records, but are made from an offline
run of two minutes that is played over and over.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
import multiprocessing
import struct
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

LAP = 120  # s


def write_bag(folder: Path, duration: int) -> None:
    from platoon_cacc.ros.record.bag_writer import BagWriter
    from platoon_cacc.scenario.dump import scenario_text
    from platoon_cacc.scenario.load import load_scenario
    from platoon_cacc.sim.offline import simulate

    scenario = load_scenario("sinusoid", duration=LAP)
    messages = lap_messages(simulate(scenario), scenario.beacon_ticks)
    bag = BagWriter(folder)
    text = scenario_text(replace(scenario, run=replace(scenario.run, duration=duration))).encode()
    settings = struct.pack("<4sI", b"\0\1\0\0", len(text) + 1) + text + b"\0"
    bag.write(bag.add_topic("/platoon/settings", "std_msgs/msg/String"), 0, settings)
    kinds = {topic: kind for tick in messages for topic, kind, _ in tick}
    topics = {name: bag.add_topic(name, f"platoon_cacc/msg/{kind}") for name, kind in kinds.items()}
    for tick in range(100 * duration + 1):
        now = tick * 10_000_000
        header = struct.pack("<4siIIx", b"\0\1\0\0", *divmod(now, 10**9), 1)
        sequence = struct.pack("<I", tick // scenario.beacon_ticks)
        for topic, _, body in messages[tick and (tick - 1) % (100 * LAP) + 1]:
            bag.write(topics[topic], now, header + sequence.join(body))
    bag.close()


def lap_messages(trace, beacon_ticks: int) -> list[list[tuple]]:
    """For each tick: topic, type and CDR body. A body in two parts has the sequence between."""
    cars, ticks = trace.speed.shape[1], []
    for tick in range(len(trace.time)):
        state = struct.pack("<3xd", trace.command[tick, 0])
        for signal in (trace.position, trace.speed, trace.acceleration, trace.gap):
            state += struct.pack("<I4x", cars) + signal[tick].tobytes()
        now: list[tuple] = [("/platoon/state", "PlatoonState", (state,))]
        for i in range(1, cars):
            codes = (int(each[tick, i]) for each in (trace.mode, trace.reason, trace.limited))
            sensed = (each[tick, i] for each in (trace.speed, trace.acceleration, trace.gap))
            law = (trace.spacing_error[tick, i], 0, 0, 0, 0, trace.omega[tick, i], 0, 0)
            status = struct.pack("<3B12d", *codes, *sensed, 0.7, *law)
            now.append((f"/vehicle_{i}/status", "ControllerStatus", (status,)))
        for i in range(cars) if tick and tick % beacon_ticks == 0 else ():
            passed = bool(trace.delivered[tick // beacon_ticks - 1, i])
            own, command = struct.pack("<3xI", i), struct.pack("<d", trace.command[tick, i])
            now.append((f"/vehicle_{i}/beacon", "Beacon", (own, command)))
            if i:
                event = own, struct.pack("<?7xd", passed, 0)
                now.append((f"/vehicle_{i}/link", "LinkEvent", event))
            if i and passed:
                now.append(
                    (f"/vehicle_{i}/beacon_in", "Beacon", (struct.pack("<3xI", i - 1), command))
                )
        ticks.append(now)
    return ticks


def whole_process(label: str, folder: Path, *arguments: str) -> tuple[float, float, dict]:
    command = [sys.executable, "-m", "platoon_cacc.cli.main", *arguments, "--json", "-o", folder]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    seconds, memory = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(
        f"{label}: {time.perf_counter() - start:.1f} s ({seconds:.1f} s of CPU), {memory:.0f} MB, "
        f"report {(folder / 'report.html').stat().st_size / 1e6:.1f} MB",
        flush=True,
    )
    return seconds, memory, result


def report_alone(folder: Path) -> None:
    """The page, beside the same figures as SVG and PDF from matplotlib. Both include imports."""
    from platoon_cacc.jobs.simulate import simulate

    run, seconds = simulate(None, {}).runs[0], []
    results = [run.metrics]
    for figures in ((), ("svg", "pdf")):
        start = time.process_time()
        from platoon_cacc.analysis.report.page import write_report

        write_report(run.record, folder / "report.html", results=results, figures=figures)
        seconds.append(time.process_time() - start)
    share = seconds[0] / seconds[1]
    print(
        f"the reference run's report: {seconds[0]:.2f} s of CPU, {share:.2f} of that with figures"
    )


def apart(work, *arguments) -> None:
    """A child's peak memory starts from its parent's, so this process must stay small."""
    process = multiprocessing.Process(target=work, args=arguments)
    process.start()
    process.join()


def main(scratch: Path) -> None:
    apart(report_alone, scratch / "alone")
    whole_process("simulate, the reference run", scratch / "reference", "simulate")
    whole_process("simulate, 1,000 cars", scratch / "long", "simulate", "--vehicles", "1000")
    costs = []
    for duration in (360, 3600):
        bag = scratch / f"bag{duration}"
        apart(write_bag, bag, duration)
        size = sum(path.stat().st_size for path in bag.iterdir()) / 1e6
        label = f"analyze, 11 cars for {duration} s (a bag of {size:.0f} MB)"
        *cost, result = whole_process(label, scratch / f"out{duration}", "analyze", str(bag))
        assert (result["duration"], result["missing"]) == (duration, []), result["missing"]
        assert result["vehicles"][-1]["beacons_lost"] == duration * 20 * 5 // 6
        assert result["vehicles"][-1]["fallback_time"] == 0
        costs.append(cost)
    seconds, memory = (long / short for short, long in zip(*costs, strict=True))
    print(f"ten times the length: {seconds:.1f} times the CPU, {memory:.1f} times the memory")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
