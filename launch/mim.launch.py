"""Start the node."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from mim_ros.ros.launching import mim_node


def start_node(context: LaunchContext) -> list[Node]:
    given = [
        name for name in ("output", "time_scale") if LaunchConfiguration(name).perform(context)
    ]
    overrides = {name: LaunchConfiguration(name) for name in ("use_sim_time", *given)}
    return [mim_node(context, **overrides)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            # No default: another arm's limits must never apply by accident.
            DeclareLaunchArgument(
                "params_file", description="A parameter file, or the name of one in our config/"
            ),
            DeclareLaunchArgument(
                "namespace", default_value="", description="The node's namespace"
            ),
            DeclareLaunchArgument(
                "use_sim_time", default_value="false", description="Follow /clock"
            ),
            DeclareLaunchArgument("output", default_value="", description="In place of the file's"),
            DeclareLaunchArgument(
                "time_scale", default_value="", description="In place of the file's; 0.1 at first"
            ),
            OpaqueFunction(function=start_node),
        ]
    )
