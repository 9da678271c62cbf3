"""Start the node with a real controller manager and trajectory controller, on mock hardware."""

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchDescription
from mim_ros.config.installed import shared_file
from mim_ros.ros.launching import driver_node


def generate_launch_description() -> LaunchDescription:
    node = PythonLaunchDescriptionSource(str(shared_file("launch/mim.launch.py")))
    common = {"namespace": LaunchConfiguration("namespace"), "output": "screen"}
    return LaunchDescription(
        [
            IncludeLaunchDescription(node, launch_arguments=[("params_file", "demo.yaml")]),
            Node(
                package="robot_state_publisher",
                executable="robot_state_publisher",
                parameters=[{"robot_description": shared_file("description/arm.urdf").read_text()}],
                **common,
            ),
            *driver_node(
                package="controller_manager",
                executable="ros2_control_node",
                parameters=[str(shared_file("description/controllers.yaml"))],
                remappings=[("~/robot_description", "robot_description")],  # for Humble
                **common,
            ),
            Node(
                package="controller_manager",
                executable="spawner",
                arguments=["joint_state_broadcaster", "joint_trajectory_controller"],
                **common,
            ),
        ]
    )
