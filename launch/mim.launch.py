"""Start the node."""

from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            # No default: another arm's limits must never apply by accident.
            DeclareLaunchArgument("params_file", description="The node's parameter file"),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace"
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Follow /clock"
            ),
            Node(
                package="mim_ros",
                executable="mim_node",
                name="mim",
                namespace=LaunchConfiguration("namespace"),
                parameters=[
                    LaunchConfiguration("params_file"),
                    {"use_sim_time": LaunchConfiguration("use_sim_time")},
                ],
                output="screen",
                sigterm_timeout="30",  # a slow arm needs time to brake
            ),
        ]
    )
