"""Fixtures for tests on real nodes over real DDS."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from platoon_cacc.ros.domain import claim_domain

PATIENCE = 90.0  # s; only a test that fails waits this long


@pytest.fixture
def ros_domain(monkeypatch):
    """A DDS domain of this test's own, on the loopback interface, for it and its children."""
    monkeypatch.delenv("ROS_DOMAIN_ID", raising=False)
    # Humble always checks the type of what is put into a message, and later distributions do not.
    monkeypatch.setenv("ROS_PYTHON_CHECK_FIELDS", "1")
    with claim_domain() as domain:
        for name, value in domain.environment.items():
            monkeypatch.setenv(name, value)
        yield domain.number


class Probe:
    """A node in the test's own process, on rclpy's ordinary executor."""

    def __init__(self, domain):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, domain_id=domain)
        self.node = rclpy.create_node("probe", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)

    def listen(self, kind, topic, qos=1000):
        """The list to which the topic's messages are added."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def until(self, condition):
        """Spin until `condition()` is true, and return it."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()

    def close(self):
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()


@pytest.fixture
def probe_in(ros_domain):
    """Makes a probe in the given domain."""
    with contextlib.ExitStack() as stack:
        yield lambda domain: stack.enter_context(contextlib.closing(Probe(domain)))


@pytest.fixture
def probe(probe_in, ros_domain):
    return probe_in(ros_domain)


class Job(subprocess.Popen):
    """A command in a process group of its own, as a shell would start it."""

    def __init__(self, command, log, env=None):
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            super().__init__(
                [str(part) for part in command],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=log.parent,
                env=env,
                start_new_session=True,
            )

    @property
    def out(self):
        return self._out.read_text()

    @property
    def err(self):
        return self._err.read_text()

    def until(self, condition):
        """Wait until `condition()` is true, and return it. The job must not end before that."""
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.poll() is None and time.monotonic() < deadline, self.out + self.err
            time.sleep(0.02)
        return result

    def finish(self):
        status = self.wait(2 * PATIENCE)
        assert "Traceback" not in self.out + self.err, self.out + self.err
        return status

    def ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)

    def nodes(self):
        """The process ids of its children, by executable."""
        found = {}
        for pid in Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split():
            with contextlib.suppress(OSError):
                for part in Path(f"/proc/{pid}/cmdline").read_text().split("\0"):
                    if "/lib/platoon_cacc/" in part:
                        found[Path(part).name] = int(pid)
        return found

    def stop(self):
        self.terminate()
        try:
            self.wait(20)
        except subprocess.TimeoutExpired:
            self.kill()
            self.wait()


@pytest.fixture
def start(tmp_path):
    """Starts a command in tmp_path. It is stopped at the end of the test."""
    jobs = []

    def start(*command, env=None):
        jobs.append(Job(command, tmp_path / f"job-{len(jobs)}", env))
        return jobs[-1]

    yield start
    for job in jobs:
        job.stop()


@pytest.fixture
def start_node(start, ros_domain):
    """Starts a module of platoon_cacc.ros in the test's domain; keywords are its parameters."""

    def start_node(module, *arguments, **parameters):
        pairs = [part for item in parameters.items() for part in ("-p", "{}:={}".format(*item))]
        ros = ["--ros-args", "--disable-external-lib-logs", *arguments, *pairs]
        return start(sys.executable, "-m", f"platoon_cacc.ros.{module}", *ros)

    return start_node


@pytest.fixture
def start_run(start):
    """Starts `platoon-cacc run`, which picks its own domain unless it is given one."""

    def start_run(*arguments, domain=""):
        command = (sys.executable, "-m", "platoon_cacc.cli.main", "run", *arguments)
        return start(*command, env=os.environ | {"ROS_DOMAIN_ID": str(domain)})

    return start_run
