"""Whole rehearsals, as whole processes: every preset, tuned gains, and the paper's on a slow car.

It exits with 1 if one of them ends otherwise than it should. Name some to play only those.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

from platoon_cacc.scenario.names import shipped_names

COMMAND = [sys.executable, "-m", "platoon_cacc.cli.main"]
SLOW_CAR = "--tau 0.4 --actuator-delay 0.3"
TUNE = f"tune {SLOW_CAR} --sensor-latency 0.1 --control-period 0.01 --time-gap 1.4 -o tuned.yaml"
REHEARSALS = {
    **{name: (f"--driver {name}", True) for name in shipped_names("drivers")},
    "default": ("--gains default", True),
    "tuned": ("--gains tuned.yaml", True),
    "paper": (f"--gains paper {SLOW_CAR}", False),
}


def rehearse(name: str, folder: str) -> bool:
    flags, should_pass = REHEARSALS[name]
    if name == "tuned":
        subprocess.run([*COMMAND, *TUNE.split()], cwd=folder, check=True, capture_output=True)
    command, start = [*COMMAND, "rehearse", *flags.split(), "--json", "-o", name], time.time()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} ended with an error")
    result = json.loads(output)
    failed = [case["name"] for case in result["cases"] if not case["passed"]]
    print(
        f"{name}: {result['verdict']} {failed or ''}; {time.time() - start:.1f} s "
        f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), {usage.ru_maxrss / 1024:.0f} MB",
        flush=True,
    )
    return result["passed"] == should_pass


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = [rehearse(name, scratch) for name in sys.argv[1:] or REHEARSALS]
    sys.exit(not all(outcomes))
