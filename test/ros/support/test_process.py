"""A process that hosts nodes: its executor, its confinement and its end."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from platoon_cacc.core.errors import RunError
from platoon_cacc.ros.domain import claim_domain, confined_environment
from platoon_cacc.ros.settings import PARENT_VARIABLE

PROGRAM = """
import atexit, ctypes, sys, time
from rclpy.node import Node
from platoon_cacc.ros.support import shutdown
from platoon_cacc.ros.support.process import Finished, run_nodes

def say(*words):
    print(*words, flush=True)

class Mine(Node):
    def __init__(self):
        super().__init__("mine")
        self.create_timer(0.01, lambda: self.tick())
{}
sys.exit(run_nodes("mine", lambda: [Mine()]))
"""


@pytest.fixture
def host(start, ros_domain):
    """Runs a node whose class ends with `body`."""

    def host(body, prefix=(), **variables):
        program = PROGRAM.format(textwrap.indent(textwrap.dedent(body), "    "))
        return start(*prefix, sys.executable, "-c", program, env=os.environ | variables)

    return host


# Only our modules see the change: rclpy itself needs these names.
AS_ON_HUMBLE = """
        from platoon_cacc.ros.support import executor as ours, raw
        ours.Subscription = raw.Subscription = type("Subscription", (), {})
"""
ANOTHER_WAIT_SET = """
        import types
        from platoon_cacc.ros.support import executor as ours
        ours.rclpy_implementation = types.SimpleNamespace(WaitSet=lambda: None)
"""


@pytest.mark.parametrize(
    "change", ["", AS_ON_HUMBLE, ANOTHER_WAIT_SET], ids=["as it is", "Humble", "other wait set"]
)
def test_either_executor_serves_timers_backlogs_and_services_and_passes_errors_on(host, change):
    job = host(f"""{change}
        from std_msgs.msg import Int32
        from std_srvs.srv import Trigger
        from platoon_cacc.core.errors import RunError
        from platoon_cacc.ros.support import qos, raw
        heard, times, answer = [], [], None

        def tick(self):
            if self.answer is None:
                self.numbers = self.create_publisher(self.Int32, "n", self.qos.LOCKSTEP)
                for number in range(100):
                    self.numbers.publish(self.Int32(data=number))
                hear = lambda message: self.heard.append(message.data)
                self.create_subscription(self.Int32, "n", hear, self.qos.LOCKSTEP)
                note = lambda data, at: self.times.append(at)
                self.tap = self.raw.subscribe_raw(self, self.Int32, "n", note, self.qos.LOCKSTEP)
                self.create_service(self.Trigger, "ask", lambda request, response: response)
                client = self.create_client(self.Trigger, "ask")
                client.wait_for_service()
                self.answer = client.call_async(self.Trigger.Request())
            elif self.answer.done() and self.heard == list(range(100)):
                self.numbers.publish(self.Int32())
                while len(self.times) < 101:
                    self.raw.take_the_rest(self.tap)
                say(self.executor.lean, all(0 <= time.time_ns() - at < 9e10 for at in self.times))
                raise self.RunError("enough")
    """)
    assert job.finish() == 1
    assert (job.out, job.err) == (f"{not change} True\n", "mine: error: enough\n")


HANGS = {
    "in a callback": "def tick(self): say('up'); time.sleep(600)",
    "with Python's lock held": "def destroy_node(self): ctypes.PyDLL(None).sleep(600)",
    "as Python exits": "atexit.register(ctypes.PyDLL(None).sleep, 600)",
}


@pytest.mark.parametrize("where", HANGS)
def test_a_process_that_hangs_ends_all_the_same_and_shows_where(host, where):
    job = host(f"shutdown.TIME = 0.5\ndef tick(self): say('up')\n{HANGS[where]}")
    job.until(lambda: job.out)
    job.ctrl_c()
    assert job.finish() == -signal.SIGALRM
    assert "most recent call first" in job.err


def test_a_node_with_a_vehicle_to_stop_gets_the_time_that_it_asks_for(host):
    job = host("""
        def tick(self):
            shutdown.TIME = 0.3
            raise Finished
        def destroy_node(self):
            shutdown.allow(60)
            time.sleep(0.5)
            shutdown.TIME = 60
    """)
    assert job.finish() == 0


ENDING = """
    import signal
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    def tick(self): say('up')
    def destroy_node(self): say('ended in order')
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"])
def test_every_signal_that_asks_for_an_end_leaves_time_to_stop(host, name):
    job = host(ENDING)
    job.until(lambda: job.out)
    job.send_signal(signal.Signals[name])
    assert job.finish() == 0
    assert job.out.endswith("ended in order\n")


@pytest.mark.parametrize("between", [(), ("sh", "-c", '"$@"; :', "sh")], ids=["child", "wrapped"])
def test_a_node_lasts_as_long_as_what_started_it(host, probe, between):
    starter = ("sh", "-c", f'export {PARENT_VARIABLE}=$$; "$@"; :', "sh")
    job = host(ENDING, (*starter, *between))
    job.until(lambda: job.out.count("up") > 10)
    job.kill()
    probe.until(lambda: "ended in order" in job.out)


@pytest.fixture
def alone():
    """The command prefix of a new network namespace, with a device that leads nowhere."""
    setup = (
        "ip link set lo up && ip link add v0 type veth peer name v1 && ip link set v1 up && "
        'ip address add 192.0.2.1/24 dev v0 && ip link set v0 up && exec "$@"'
    )
    prefix = ("unshare", "--net", "sh", "-c", setup, "sh")
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("needs iproute2, and the right to make a network namespace")
    return prefix


SOCKETS = """
    def tick(self):
        from platoon_cacc.ros.domain import open_to_the_network
        say(sorted(open_to_the_network()))
        raise Finished
"""
OPEN_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<participant profile_name="open" is_default_profile="true"><rtps/></participant></profiles>"""


@pytest.mark.parametrize("takes_the_profile", [True, False])
def test_dds_stays_on_this_machine_or_no_node_starts(host, alone, tmp_path, takes_the_profile):
    for name in ("FASTRTPS", "FASTDDS"):
        (tmp_path / f"DEFAULT_{name}_PROFILES.xml").write_text(OPEN_PROFILE)
    if takes_the_profile:
        job = host(SOCKETS, alone)
        assert (job.finish(), job.out, job.err) == (0, "[]\n", "")
    else:
        job = host(SOCKETS, alone, SKIP_DEFAULT_XML_FILE="")
        assert (job.finish(), job.out) == (1, "")
        assert "DDS should stay on this machine, but it listens on 0.0.0.0:" in job.err


def test_each_fast_dds_gets_only_its_own_profile_and_they_differ_in_one_name(tmp_path, monkeypatch):
    manifest = tmp_path / "share/rmw_fastrtps_shared_cpp/package.xml"
    manifest.parent.mkdir(parents=True)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    profiles = []
    for own, other in (("FASTRTPS", "FASTDDS"), ("FASTDDS", "FASTRTPS")):
        manifest.write_text(f"<depend>{own.lower()}</depend>")
        variables = confined_environment()
        assert variables[f"{other}_DEFAULT_PROFILES_FILE"] == ""
        profiles.append(Path(variables[f"{own}_DEFAULT_PROFILES_FILE"]).read_text())
    old, new = (text.partition("<dds")[2] for text in profiles)
    assert old.replace("heartbeatPeriod", "heartbeat_period") == new != old


def test_another_middleware_is_limited_by_ros_or_refused(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("ROS_DISTRO", "humble")
    with claim_domain() as domain:
        assert domain.environment["ROS_LOCALHOST_ONLY"] == "1"
    with pytest.raises(RunError, match="cannot be kept on this machine"):
        confined_environment()
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    with pytest.raises(RunError, match="rmw_zenoh_cpp cannot be kept"):
        claim_domain()
