"""Starts a short platoon from another package."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare


def generate_launch_description():
    file = PathJoinSubstitution([FindPackageShare("platoon_cacc"), "launch", "platoon.launch.py"])
    arguments = {"vehicles": "3", "duration": "2"}
    return LaunchDescription([IncludeLaunchDescription(file, launch_arguments=arguments.items())])
