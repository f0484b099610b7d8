"""Time from a fresh clone to the first report, and what scripts/with-ros adds once it is built.

    python3 benchmarks/setup_time.py [--pip-cache]

Clones the last commit into a temporary folder and runs it with no ROS sourced. The first figure
includes every download, unless --pip-cache allows pip's cache.
"""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

SOURCED = {"AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--pip-cache", action="store_true", help="let pip reuse its downloads")
    environment = {name: value for name, value in os.environ.items() if name not in SOURCED}
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if not parser.parse_args().pip_cache:
        environment["PIP_NO_CACHE_DIR"] = "1"

    with tempfile.TemporaryDirectory() as clone:

        def seconds(*command: str) -> float:
            start = time.perf_counter()
            subprocess.run(
                command, cwd=clone, env=environment, stdout=subprocess.DEVNULL, check=True
            )
            return time.perf_counter() - start

        seconds("git", "clone", "--quiet", str(Path(__file__).resolve().parents[1]), ".")
        command = ("scripts/with-ros", "platoon-cacc")
        setup = seconds(*command, "--help")
        run = seconds(*command, "run", "-o", "first")
        if not Path(clone, "first", "report.html").exists():
            raise SystemExit("the run left no report")
        seconds("scripts/with-ros", "true")  # installs the test tools
        added = statistics.median(
            seconds("scripts/with-ros", "true") - seconds("true") for _ in range(11)
        )

    print(f"fresh clone to first report  {setup + run:6.1f} s  (target: under 180 s)")
    print(f"  set-up                     {setup:6.1f} s")
    print(f"  platoon-cacc run           {run:6.1f} s")
    print(f"added once built             {added:6.2f} s  (target: under 1 s)")


if __name__ == "__main__":
    main()
