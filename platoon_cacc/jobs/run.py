"""Plays a scenario on the ROS graph. A launch file starts the processes itself."""

from __future__ import annotations

from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

from platoon_cacc.jobs.prepare import prepare_scenario
from platoon_cacc.ros.graph import Graph, check_size
from platoon_cacc.ros.messages import ensure_messages
from platoon_cacc.ros.runner import run_graph
from platoon_cacc.ros.settings import GraphSettings

if TYPE_CHECKING:
    from platoon_cacc.jobs.results import Results


def run(
    name: str | Path | None,
    options: dict[str, Any],
    settings: GraphSettings,
    say: Callable[[str], None],
    *,
    output: str | None = None,
    csv: bool = False,
    figures: Collection[str] = (),
) -> Results:
    graph = prepare_graph(name, options, settings, say, output)
    run_graph(graph)
    return report_on(graph, csv=csv, figures=figures)


def prepare_graph(
    name: str | Path | None,
    options: dict[str, Any],
    settings: GraphSettings,
    say: Callable[[str], None],
    output: str | None,
) -> Graph:
    scenario = prepare_scenario(name, say, **options)
    check_size(scenario)
    ensure_messages()
    graph = Graph(scenario, settings, output)
    graph.introduce(say)
    return graph


def report_on(graph: Graph, *, csv: bool = False, figures: Collection[str] = ()) -> Results:
    from platoon_cacc.analysis.read import read_run
    from platoon_cacc.jobs.results import report

    return report(read_run(graph.folder), graph.folder, csv=csv, figures=figures)
