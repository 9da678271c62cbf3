"""Start the node with a mock arm."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    share = FindPackageShare("mim_ros")
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file",
                default_value=PathJoinSubstitution([share, "config", "demo.yaml"]),
                description="Parameters of both the node and the mock arm",
            ),
            IncludeLaunchDescription(
                PathJoinSubstitution([share, "launch", "mim.launch.py"]),
                launch_arguments=[("params_file", LaunchConfiguration("params_file"))],
            ),
            Node(
                package="mim_ros",
                executable="mock_arm",
                namespace=LaunchConfiguration("namespace"),
                parameters=[LaunchConfiguration("params_file")],
                output="screen",
            ),
        ]
    )
