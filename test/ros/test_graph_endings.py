"""However a run ends, it says why, leaves no process, and keeps what it recorded."""

import os
import re
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from platoon_cacc.analysis.read import read_run
from platoon_cacc.cli.main import main
from platoon_cacc.msg import PlatoonState


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture
def under_way(start_run, probe_in):
    """Starts a long run, and returns it with its nodes once it has played for half a second."""

    def under_way(*arguments):
        job = start_run("--vehicles", 2, "--duration", 600, "-o", "out", *arguments)
        probe = probe_in(int(job.until(lambda: re.search(r"ROS_DOMAIN_ID=(\d+)", job.err))[1]))
        states = probe.listen(PlatoonState, "/platoon/state")
        probe.until(lambda: len(states) > 50)
        return job, job.nodes(), probe

    return under_way


def assert_tidy(nodes, folder):
    assert len(nodes) == 4
    assert not any(map(alive, nodes.values()))
    assert (folder / "bag" / "metadata.yaml").exists()
    assert read_run(folder / "bag").span()[1] >= 0.5


@pytest.mark.parametrize("how", ["ctrl-c twice", "sigterm"])
def test_a_signal_leaves_a_readable_bag(how, under_way, tmp_path):
    job, nodes, _ = under_way()
    if how == "sigterm":
        job.terminate()
    else:
        job.ctrl_c()
        job.until(lambda: not all(map(alive, nodes.values())))
        job.ctrl_c()
    assert job.finish() == 1
    assert "interrupted" in job.err
    assert_tidy(nodes, tmp_path / "out")


def test_ctrl_c_held_down_while_the_nodes_start(start_run):
    job = start_run("--vehicles", 2)
    nodes = job.until(job.nodes)
    job.until(lambda: job.ctrl_c() or job.poll() is not None)
    assert job.finish() == 1
    assert not any(map(alive, nodes.values()))


def test_the_nodes_end_when_the_command_is_killed(under_way, tmp_path):
    job, nodes, probe = under_way()
    assert "/dev/shm/fast" not in Path(f"/proc/{nodes['relay_node']}/maps").read_text()
    job.kill()
    job.finish()
    probe.until(lambda: not any(map(alive, nodes.values())))
    assert_tidy(nodes, tmp_path / "out")


@pytest.mark.parametrize(
    ("executable", "sent", "message"),
    [
        ("relay_node", signal.SIGKILL, "the node /platoon/relay died"),
        ("simulator_node", signal.SIGTERM, "the node /platoon/simulator was stopped"),
        ("cacc_nodes", signal.SIGSTOP, "/vehicle_1/cacc stayed silent"),
        ("recorder_node", signal.SIGSTOP, "recorder stayed silent"),
        ("simulator_node", signal.SIGSTOP, "simulator stayed silent"),
    ],
)
def test_a_dead_or_silent_node_is_named(executable, sent, message, under_way, tmp_path):
    job, nodes, _ = under_way("--timeout", 1)
    os.kill(nodes[executable], sent)
    assert job.finish() == 1
    assert message in job.err
    assert_tidy(nodes, tmp_path / "out")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vehicles", "65"], "limit of 64"),
        (["--pace", "nan"], "pace must be a finite number"),
        (["--pace", "2", "--wall-clock"], "pace must be 1"),
        (["--time-gap=-1"], "time_gap must be from"),
        (["--kp", "5", "--kd", "0.1"], "unstable"),
        (["-o", "taken"], "never overwritten"),
    ],
)
def test_bad_input_starts_nothing(arguments, message, ros_domain, tmp_path, monkeypatch, capsys):
    (tmp_path / "taken" / "bag").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # main() would keep pytest's SIGTERM
    assert main(["run", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "bag"]
