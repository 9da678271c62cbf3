"""Start the node."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from mim_ros.config.installed import parameter_file


def start_node(context: LaunchContext) -> list[Node]:
    # launch_ros would only warn of a missing file, and start the node without it.
    path = parameter_file(LaunchConfiguration("params_file").perform(context))
    overrides: dict[str, object] = {"use_sim_time": LaunchConfiguration("use_sim_time")}
    for name in ("output", "time_scale"):
        if LaunchConfiguration(name).perform(context):
            overrides[name] = LaunchConfiguration(name)
    return [
        Node(
            package="mim_ros",
            executable="mim_node",
            name="mim",
            namespace=LaunchConfiguration("namespace"),
            parameters=[str(path), overrides],
            output="screen",
            sigterm_timeout="30",  # a slow arm needs time to brake
        )
    ]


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
