"""A simulated platoon, recorded and reported: the same graph as `platoon-cacc run`."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch_ros.actions import Node

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import RunError
from platoon_cacc.jobs.run import prepare_graph, report_on
from platoon_cacc.ros.graph import Graph, Outcome, Process
from platoon_cacc.ros.launching import argument_names, is_main, leave_ctrl_c_to_launch
from platoon_cacc.ros.settings import GraphSettings
from platoon_cacc.scenario.document import Entry, build
from platoon_cacc.scenario.options import OPTIONS
from platoon_cacc.scenario.output import OUTPUT_HELP

PLACE = "launch arguments"
PLAYING = declarations(GraphSettings)
# Name, default and description. An empty value leaves the choice to the scenario.
ARGUMENTS = [
    ("scenario", "reference", "A scenario file, or the name of a shipped one."),
    ("output", "", OUTPUT_HELP),
    *((name, "", option.help) for name, option in OPTIONS.items()),
    *((name, str(each.default).lower(), each.meaning) for name, each in PLAYING.items()),
]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in ARGUMENTS
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def start(context: LaunchContext) -> list[Node]:
    refuse_misspelt(context)
    values = {name: context.launch_configurations[name] or None for name, _, _ in ARGUMENTS}
    say = get_logger("platoon_cacc").info
    playing = {name: Entry(values[name], PLACE) for name in PLAYING if values[name]}
    settings = build(GraphSettings, playing, "", PLACE)
    options = {name: values[name] for name in OPTIONS}
    graph = prepare_graph(values["scenario"], options, settings, say, values["output"])
    outcome = Outcome(graph)
    if is_main(__file__):
        leave_ctrl_c_to_launch()

    def node(process: Process) -> Node:
        def on_exit(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
            if context.is_shutdown:
                outcome.interrupt()
            outcome.ended(process, event.returncode)
            if outcome.all_ended:
                finish(graph, outcome)
            return [] if context.is_shutdown else [Shutdown(reason=f"{process.title} has ended")]

        return Node(
            package="platoon_cacc",
            executable=process.executable,
            ros_arguments=process.ros_arguments(),
            additional_env=graph.environment,
            output="screen",
            on_exit=on_exit,
        )

    return [node(process) for process in graph.processes]


def refuse_misspelt(context: LaunchContext) -> None:
    """launch ignores what it does not know. A file that includes this one has its own arguments."""
    if is_main(__file__):
        given = {name: Entry("", PLACE) for name in argument_names(context.argv)}
        Entry(given, PLACE).mapping("the launch file", [name for name, _, _ in ARGUMENTS])


def finish(graph: Graph, outcome: Outcome) -> None:
    graph.close()
    if outcome.interrupted:
        get_logger("platoon_cacc").info(outcome.problem())
    elif problem := outcome.problem():
        raise RunError(problem)  # the only way to make `ros2 launch` exit with 1
    else:
        print(*report_on(graph).lines(), sep="\n")
