"""`tune` and `certify` as whole processes, unlike pairs beside an independent prototype's
ceilings, and the paper's tuner beside a literal Algorithm 1.

The literal algorithm runs in full on a sample of the gains, and its time is scaled to all of them.
Pass --all to run it on every gain instead, which takes that long. Both build each program anew.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DELAYS = "--actuator-delay 0.2 --link-delay 0.02 --control-period 0.01"
SLOW = "--sensor-latency 0.1 --link-delay 0.02 --control-period 0.01 --time-gap 1.2"
ONE_CAR = f"--tau 0.4 --actuator-delay 0.3 {SLOW}"
RANGES = f"--tau 0.35:0.45 --actuator-delay 0.25:0.35 {SLOW}"
COMMANDS = (
    "tune --method paper",
    "tune --method paper --solver scs",
    "certify --kp 0.82 --kd 2.6",
    "tune",
    f"certify --kp 0.82 --kd 2.6 {DELAYS}",
    f"tune {DELAYS}",
    "certify --check delayed",
    f"certify --kp 0.1 --kd 0.9 {ONE_CAR}",
    f"tune {ONE_CAR}",
    f"certify --kp 0.1 --kd 0.9 {RANGES}",
    f"tune {RANGES}",
    "certify --kp 0.82 --kd 2.6 --law blend --time-gap 0.5",
    "tune --law blend --time-gap 0.5",
)
# kd, the follower's and the leader's lag and dead time, whether the leader matches the follower,
# and for each time gap the shortest periodic outage that breaks the bound. kp is 0.1.
PAIRS = (
    (0.9, (0.4, 0.3), (0.4, 0.3), False, {1.0: 10, 1.2: 15}),
    (0.9, (0.45, 0.35), (0.35, 0.25), False, {1.0: 3, 1.2: 7, 1.4: 12}),
    (0.7, (0.6, 0.3), (0.2, 0.1), False, {1.2: 0, 1.6: 0, 2.0: 11}),
    (0.7, (0.6, 0.3), (0.2, 0.1), True, {1.2: 11, 1.6: 19, 2.0: 28}),
)
SAMPLE = 10


def whole_process(line: str) -> tuple[dict, float]:
    start = time.perf_counter()
    command = [sys.executable, "-m", "platoon_cacc.cli.main", *line.split(), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{line} failed")
    result, cpu = json.loads(output), usage.ru_utime + usage.ru_stime
    print(
        f"{line}: {time.perf_counter() - start:.2f} s ({cpu:.2f} s of CPU), "
        f"{usage.ru_maxrss / 1024:.0f} MB; max_dropouts {result['max_dropouts']}, "
        f"broken_at {result['broken_at']}",
        flush=True,
    )
    return result, cpu


def unlike_pairs() -> None:
    from platoon_cacc.jobs.certify import certify_scenario

    for kd, own, ahead, matched, ceilings in PAIRS:
        for time_gap, ceiling in ceilings.items():
            law = {"kp": 0.1, "kd": kd, "time_gap": time_gap}
            scenario = {
                "vehicles": 2,
                "plain": True,
                "controller": law
                | ({"match_tau": own[0], "match_delay": own[1]} if matched else {}),
                "vehicle": {"tau": own[0], "actuator_delay": own[1]},
                "overrides": {0: {"vehicle": {"tau": ahead[0], "actuator_delay": ahead[1]}}},
                "sensor": {"latency": 0.1},
                "link": {"delay": 0.02},
            }
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, "pair.yaml")).write_text(json.dumps(scenario))
                (link,) = certify_scenario(path).links
            print(
                f"{own} behind {ahead}{', matched' * matched}, at {time_gap} s: max_dropouts "
                f"{link.max_dropouts}, broken_at {link.broken_at}; the prototype's {ceiling}",
                flush=True,
            )


def beside_the_literal_algorithm(ours: dict, our_cpu: float, everything: bool) -> None:
    # Imported late: a child's peak memory starts from what its parent held.
    import numpy as np

    from platoon_cacc.core.loop import Loop
    from platoon_cacc.tuning.certify import certify
    from platoon_cacc.tuning.paper import prove_with
    from platoon_cacc.tuning.region import pole_locus
    from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

    loop = Loop()
    decays = np.geomspace(0.25, 25, 241)  # δ·(Δ+1)·Ts; the paper gives the count but no range

    def algorithm_2(kp: float, kd: float) -> int | None:
        """Each line search stops at its first success."""
        dropouts = 0
        while any(
            prove_with(kp, kd, loop, dropouts, delta, "clarabel")
            for delta in decays / ((dropouts + 1) * loop.beacon_period)
        ):
            dropouts += 1
        return dropouts - 1 if dropouts else None

    locus = pole_locus(loop, SearchSettings())
    chosen = [gains.kp for gains in locus].index(ours["kp"])
    spread = locus if everything else locus[len(locus) // SAMPLE // 2 :: len(locus) // SAMPLE + 1]
    prove_with(0.2, 0.7, loop, 0, 1.0, "clarabel")  # keeps the import of cvxpy out of the time
    start = time.process_time()
    literal = {gains: algorithm_2(gains.kp, gains.kd) for gains in spread}
    seconds = (time.process_time() - start) * len(locus) / len(spread)
    for gains in {locus[chosen - 1], locus[chosen]} - set(literal):
        literal[gains] = algorithm_2(gains.kp, gains.kd)

    best = max(literal, key=lambda gains: (literal[gains] or 0, -gains.kd))
    same = (best.kp, best.kd, literal[best]) == (ours["kp"], ours["kd"], ours["max_dropouts"])
    agreeing = sum(
        certify(kp, kd, loop, ProofSettings(method="paper")).max_dropouts == dropouts
        for (kp, kd, _), dropouts in literal.items()
    )
    print(
        f"literal Algorithm 1 on Clarabel: {seconds:.0f} s of CPU, from {len(spread)} of "
        f"{len(locus)} gains; {seconds / our_cpu:.0f} times our whole process\n"
        f"with the chosen gain and the one below it: the same Δ for {agreeing} of {len(literal)}, "
        f"and {'the same' if same else 'ANOTHER'} winner"
    )


if __name__ == "__main__":
    measured = [whole_process(line) for line in COMMANDS]
    unlike_pairs()
    beside_the_literal_algorithm(*measured[0], everything="--all" in sys.argv[1:])
