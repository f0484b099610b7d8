"""One vehicle on its own computer: adapter, controller or leader, radio, relay and recorder."""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from platoon_cacc.core.declare import REQUIRED, declarations
from platoon_cacc.core.errors import RunError
from platoon_cacc.ros.launching import argument_names, is_main, leave_ctrl_c_to_launch
from platoon_cacc.ros.settings import PARENT_VARIABLE
from platoon_cacc.ros.vehicle import VehicleLaunchSettings, VehicleProcess, vehicle_processes

ARGUMENTS = declarations(VehicleLaunchSettings)


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(
            name,
            default_value=None if each.default is REQUIRED else "",
            description=each.meaning + (f" [{each.unit}]" if each.unit else ""),
        )
        for name, each in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def start(context: LaunchContext) -> list[Node]:
    values = {name: context.launch_configurations[name] for name in ARGUMENTS}
    # launch ignores a misspelt argument. A file that includes this one has arguments of its own.
    if is_main(__file__):
        values = dict.fromkeys(argument_names(context.argv), "unknown") | values
        leave_ctrl_c_to_launch()
    values["record"] = values["record"] or "true"
    return [node(process) for process in vehicle_processes(**values)]


def node(process: VehicleProcess) -> Node:
    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
        # The adapter outlives a dead controller: it is the one that then stops the vehicle.
        misconfigured = process.name in ("radio", "relay") and event.returncode == 2
        if context.is_shutdown or not (process.name == "adapter" or misconfigured):
            return []
        if event.returncode:  # raising is the only way to make `ros2 launch` exit with 1
            raise RunError(f"{process.title} has failed (exit status {event.returncode})")
        return [Shutdown(reason=f"{process.title} has ended")]

    # launch passes on no signal but SIGINT, so the nodes have to notice any other end of it.
    own = {PARENT_VARIABLE: str(os.getpid()), "OPENBLAS_NUM_THREADS": "1"}
    return Node(
        package="platoon_cacc",
        executable=process.executable,
        name=process.name,
        namespace=process.namespace,
        ros_arguments=process.ros_arguments(),
        additional_env={**own, **process.environment},
        output="screen",
        on_exit=on_exit,
        sigterm_timeout=f"{5 + process.stop_time:.0f}",
    )
