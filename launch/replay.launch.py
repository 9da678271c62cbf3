"""Play a bag's goals and joint states to a live node on simulated time, and end with the bag."""

from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import FindExecutable, LaunchConfiguration

from launch import LaunchDescription
from mim_ros.config.installed import shared_file


def generate_launch_description() -> LaunchDescription:
    node = PythonLaunchDescriptionSource(str(shared_file("launch/mim.launch.py")))
    bag, rate = LaunchConfiguration("bag"), LaunchConfiguration("rate")
    # No output: a replay must not reach a driver that happens to be listening.
    arguments = {
        "params_file": LaunchConfiguration("params_file"),
        "use_sim_time": "true",
        "output": "none",
    }
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="A bag folder, or its .mcap or .db3 file"),
            DeclareLaunchArgument("params_file", description="The node's parameter file"),
            DeclareLaunchArgument("rate", default_value="1.0", description="Speed, 0.01 to 20"),
            IncludeLaunchDescription(node, launch_arguments=arguments.items()),
            ExecuteProcess(
                cmd=[FindExecutable(name="mim"), "replay", "--play", "--rate", rate, "--", bag],
                output="screen",
                on_exit=Shutdown(),
            ),
        ]
    )
