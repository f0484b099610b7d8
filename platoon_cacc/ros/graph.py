"""The graph, described once for `platoon-cacc run` and the launch file. It needs no ROS."""

from __future__ import annotations

import contextlib
import json
import os
import signal
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.shipped import config_dir
from platoon_cacc.ros import topics
from platoon_cacc.ros.domain import claim_domain
from platoon_cacc.ros.settings import HISTORY, MAX_ROS_VEHICLES, PARENT_VARIABLE, GraphSettings
from platoon_cacc.scenario.dump import scenario_text
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.scenario.output import BAG_FOLDER, REPORT_FILE, SETTINGS_FILE, new_folder


@dataclass(frozen=True)
class Process:
    """One of this package's executables, with the name and parameters of its node."""

    name: str
    executable: str
    parameters: dict[str, Any]
    title: str  # how an error names it

    def ros_arguments(self) -> list[str]:
        """What goes after --ros-args. JSON is YAML, and keeps a path from passing for a number."""
        arguments = ["--disable-external-lib-logs", "-r", f"__node:={self.name}"]
        for key, value in self.parameters.items():
            arguments += ["-p", f"{key}:={json.dumps(value, ensure_ascii=False)}"]
        return arguments


class Graph:
    """A run that is ready to start: its folder, its DDS domain and its processes."""

    def __init__(self, scenario: Scenario, settings: GraphSettings, output: str | None) -> None:
        check_size(scenario)
        _check_pace(scenario, settings)
        self._scenario, self._settings = scenario, settings
        self._domain = claim_domain(networked=bool(scenario.run.external))
        self.folder = new_folder(output, "run", (BAG_FOLDER, REPORT_FILE, SETTINGS_FILE))
        self.bag = self.folder / BAG_FOLDER
        try:
            with (self.folder / SETTINGS_FILE).open("x", encoding="utf-8") as file:
                file.write(scenario_text(scenario))
        except OSError as error:
            raise InputError(f"{self.folder / SETTINGS_FILE}: {error.strerror}") from None
        self.processes = _processes(scenario, settings, self.folder.absolute())
        self.environment = self._domain.environment | {
            PARENT_VARIABLE: str(os.getpid()),
            "OPENBLAS_NUM_THREADS": "1",
        }

    def introduce(self, say: Callable[[str], None]) -> None:
        domain = f"ROS_DOMAIN_ID={self._domain.number}"
        if self._domain.note:
            say(f"warning: {self._domain.note}, so this one has {domain}")
        say(f"Recording to {self.bag}. To join in: {domain} ros2 topic list")
        if self._settings.view:
            say(f"To watch: {domain} rviz2 -d {config_dir() / 'rviz' / 'platoon.rviz'}")

    def is_recorded(self) -> bool:
        """Whether the closed bag reaches the scenario's end; on the wall clock, nearly."""
        with (self.bag / "metadata.yaml").open(encoding="utf-8") as file:
            about = yaml.safe_load(file)["rosbag2_bagfile_information"]["topics_with_message_count"]
        counts = {topic["topic_metadata"]["name"]: topic["message_count"] for topic in about}
        slack = 0 if in_lockstep(self._scenario, self._settings.wall_clock) else HISTORY
        return counts[topics.STATE] >= max(1, self._scenario.steps - slack)

    def close(self) -> None:
        """Call it once the processes have ended. A run that recorded nothing leaves nothing."""
        self._domain.release()
        if not self.bag.exists():
            with contextlib.suppress(OSError):
                (self.folder / SETTINGS_FILE).unlink()


class Outcome:
    """A run is complete if the simulator ends first, without error, and the bag has all of it."""

    def __init__(self, graph: Graph) -> None:
        self.interrupted = False
        self._graph = graph
        self._ended: list[tuple[Process, int]] = []

    @property
    def all_ended(self) -> bool:
        return len(self._ended) == len(self._graph.processes)

    def interrupt(self) -> None:
        """The user has ended the run, unless a process had already."""
        self.interrupted = self.interrupted or not self._ended

    def ended(self, process: Process, status: int) -> None:
        self._ended.append((process, status))

    def problem(self) -> str:
        """What went wrong; empty if nothing did."""
        bag = self._graph.bag
        kept = f"; `platoon-cacc analyze` reads what is in {bag}" if bag.exists() else ""
        if self.interrupted:
            return f"interrupted{kept}"
        for index, (process, status) in enumerate(self._ended):
            first_is_wrong = index == 0 and (process.name != topics.SIMULATOR or status)
            if first_is_wrong or (process.name == topics.RECORDER and status):
                if status < 0:
                    return f"{process.title} died: {signal.strsignal(-status)}{kept}"
                return f"{process.title} ended the run early, with exit status {status}{kept}"
        if not (bag.exists() and self._graph.is_recorded()):
            return f"{self._ended[0][0].title} was stopped before the end{kept}"
        return ""


def in_lockstep(scenario: Scenario, wall_clock: bool) -> bool:
    return not (wall_clock or scenario.run.external)


def check_size(scenario: Scenario) -> None:
    if scenario.run.vehicles > MAX_ROS_VEHICLES:
        raise InputError(
            f"{scenario.run.vehicles} vehicles are past the limit of {MAX_ROS_VEHICLES} over ROS; "
            "`platoon-cacc simulate` takes more"
        )


def _check_pace(scenario: Scenario, settings: GraphSettings) -> None:
    if settings.pace != 1 and not in_lockstep(scenario, settings.wall_clock):
        raise InputError("pace must be 1 on the wall clock, and so with external vehicles")
    if 0 < settings.pace < (slowest := scenario.control_period / settings.timeout):
        raise InputError(f"pace must be 0 or at least {slowest:g}, or a tick outlasts the timeout")


def law_parameter(scenario: Scenario) -> dict[str, Any]:
    """No file may name code, so a user's law reaches the controllers on their command line."""
    return {"law_file": str(scenario.own_law.path)} if scenario.own_law else {}


def _processes(scenario: Scenario, settings: GraphSettings, folder: Path) -> list[Process]:
    shared = {
        "scenario": str(folder / SETTINGS_FILE),
        "wall_clock": settings.wall_clock,
        "timeout": settings.timeout,
    }

    def node(name: str, **own: Any) -> Process:
        return Process(name, f"{name}_node", shared | own, f"the node {topics.NAMESPACE}/{name}")

    processes = [
        node(topics.SIMULATOR, pace=settings.pace),
        node(topics.RELAY),
        node(topics.RECORDER, bag=str(folder / BAG_FOLDER)),
        *[node(topics.VIEW)] * settings.view,
    ]
    simulated = [number for number in scenario.setups if number not in scenario.run.external]
    for group in filter(len, np.array_split(simulated, settings.controller_processes)):
        first, last = int(group[0]), int(group[-1])
        title = f"the node {topics.controller(first)}"
        if last > first:
            title = f"the process of {topics.controller(first)} to {topics.controller(last)}"
        own = {"first": first, "last": last} | law_parameter(scenario)
        processes.append(Process(f"controllers_{first}", "cacc_nodes", shared | own, title))
    return processes
