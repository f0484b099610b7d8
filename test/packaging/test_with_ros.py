"""The quick checks of scripts/with-ros. `.ci/run first-run` has the ones that install ROS."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the script is for Linux")


@pytest.fixture
def first_run(tmp_path):
    """Calls the script in a new checkout, on a machine with no ROS and the given commands."""
    checkout, commands = tmp_path / "new checkout", tmp_path / "bin"
    commands.mkdir()
    for folder in ("scripts", "requirements", "platoon_cacc"):
        shutil.copytree(CHECKOUT / folder, checkout / folder)

    def call(*arguments, reports=None, **variables):
        machine = "[ $1 = -s ] && echo Linux || echo x86_64"
        for name, script in {"uname": machine, **(reports or {})}.items():
            (commands / name).write_text(f"#!/bin/sh\n{script}\n")
            (commands / name).chmod(0o755)
        environment = {
            "PATH": f"{commands}:{os.environ['PATH']}",
            "PLATOON_CACC_PYTHON": sys.executable,
            "PIP_NO_INDEX": "1",
            **variables,
        }
        command = [checkout / "scripts" / "with-ros", *arguments]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    return call


@pytest.mark.parametrize(
    ("machine", "named"),
    [
        ({"CC": "absent-cc"}, "C compiler, and `absent-cc` was not found"),
        ({"CC": "true", "CXX": "absent-c++"}, "C++ compiler, and `absent-c++` was not found"),
        ({"PLATOON_CACC_PYTHON": "absent-python"}, "absent-python was not found"),
        ({"reports": {"uname": "echo Darwin"}}, "unsupported platform Darwin"),
        ({"reports": {"uname": "[ $1 = -s ] && echo Linux || echo aarch64"}}, "platform aarch64"),
        ({"reports": {"getconf": "echo glibc 2.17"}}, "glibc 2.28 or later"),
        ({"reports": {"getconf": "exit 1"}}, "glibc 2.28 or later"),
    ],
)
def test_what_is_missing_is_named_in_one_line(first_run, machine, named):
    done = first_run("echo", "ran", **machine)
    assert (done.returncode, done.stdout) == (1, "")
    (line,) = done.stderr.splitlines()
    assert named in line


def test_no_command_is_a_usage_error(first_run):
    done = first_run()
    assert done.returncode == 2
    assert done.stderr.startswith("usage:")


@pytest.mark.skipif("_PLATOON_CACC_VENV" not in os.environ, reason="needs scripts/with-ros")
def test_the_command_keeps_its_folder_arguments_streams_and_status(tmp_path):
    command = [CHECKOUT / "scripts/with-ros", "sh", "-c", 'pwd; echo "$0"; cat; exit 7', "a  *"]
    done = subprocess.run(command, cwd=tmp_path, input="typed", capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (7, f"{tmp_path}\na  *\ntyped", "")
    assert not list(tmp_path.iterdir())
