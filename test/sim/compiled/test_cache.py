"""The cache of machine code, on a small class in processes of their own."""

import os
import subprocess
import sys

import pytest

pytest.importorskip("numba")

STEP = "STEP = {}\n"
PROGRAM = """
import sys
import numpy as np
from platoon_cacc.core.arrays import Floats
from platoon_cacc.sim import compiled
from step import STEP

class Counter:
    total: Floats

    def add(self, times: int) -> None:
        self.total[0] += times * STEP

counter = Counter()
counter.total = np.zeros(1)
if compiled.available(Counter, Counter.add):
    compiled.bind(counter, Counter.add)(3)
print(counter.total[0], "numba" in sys.modules)
"""


@pytest.fixture
def start(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "step.py").write_text(STEP.format(2))

    def start(cache=tmp_path / "cache"):
        env = os.environ | {"XDG_CACHE_HOME": str(cache), "PLATOON_CACC_INTERPRET": ""}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, tmp_path / "program.py"], env=env, **pipes)

    return start


def test_it_compiles_once_and_again_only_when_it_must(start, tmp_path):
    compiling, loading = ("6.0 True\n", "Compiling the simulator, once ...\n"), ("6.0 False\n", "")
    both = [start(), start()]
    assert sorted(each.communicate() for each in both) == [loading, compiling]
    (code,) = (tmp_path / "cache").rglob("*.o")
    code.write_bytes(code.read_bytes()[:100])
    assert start().communicate() == compiling
    (tmp_path / "step.py").write_text(STEP.format(20))
    assert start().communicate()[0] == "60.0 True\n"


def test_the_engine_has_the_same_name_in_every_process():
    imports = (
        "from platoon_cacc.sim import engine; from platoon_cacc.sim.compiled.reach import Reach"
    )
    program = f"{imports}; print(Reach(engine.Engine).digest())"
    assert len({subprocess.check_output([sys.executable, "-c", program]) for _ in range(2)}) == 1


def test_a_cache_that_cannot_be_written_costs_only_time(start, tmp_path):
    out, err = start(cache=tmp_path / "step.py").communicate()
    assert out == "6.0 True\n" and "set XDG_CACHE_HOME" in err


def test_without_the_compiler_it_says_so_once_and_gives_the_same_numbers():
    program = (
        "import sys; sys.modules['llvmlite'] = None; from platoon_cacc import api\n"
        "for _ in 'ab': print(api.simulate(vehicles=2, duration=6).vehicles[1].speed.value[-1])"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    from platoon_cacc import api

    expected = api.simulate(vehicles=2, duration=6).vehicles[1].speed.value[-1]
    assert done.stdout.split() == [str(expected)] * 2
    assert done.stderr.count("runs interpreted") == 1
