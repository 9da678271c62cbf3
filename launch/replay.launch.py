"""Play a bag's goals and joint states to a live node on simulated time, and end with the bag."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.substitutions import FindExecutable, LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from mim_ros.ros.launching import mim_node


def start_node(context: LaunchContext) -> list[Node]:
    # No output: a replay must not reach a driver that happens to be listening. The recorded arm
    # followed the recorded node, whose timing was another, so it is no judge of this one.
    unjudged = {"max_following_error": 0.0, "moved_tolerance": 0.0}
    scale = LaunchConfiguration("time_scale")
    scaled = {"time_scale": scale} if scale.perform(context) else {}
    return [mim_node(context, use_sim_time=True, output="none", **unjudged, **scaled)]


def generate_launch_description() -> LaunchDescription:
    bag, rate = LaunchConfiguration("bag"), LaunchConfiguration("rate")
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag folder, or its .mcap or .db3 file"),
            DeclareLaunchArgument("params_file", description="The node's parameter file"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Speed, 0.01 to 20"),
            DeclareLaunchArgument("namespace", default_value="", description="The recorded node's"),
            DeclareLaunchArgument(
                "time_scale", default_value="", description="In place of the file's"
            ),
            OpaqueFunction(function=start_node),
            ExecuteProcess(
                cmd=[FindExecutable(name="mim"), "replay", "--play", "--rate", rate, "--", bag],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
