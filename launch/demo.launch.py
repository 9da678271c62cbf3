"""Start the node with a mock arm, and with `rviz:=true` show the arm."""

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from mim_ros.config.installed import parameter_file, shared_file
from mim_ros.ros.launching import driver_node


def start_arm(context: LaunchContext) -> list[Node]:
    path = parameter_file(LaunchConfiguration("params_file").perform(context))
    common = {"namespace": LaunchConfiguration("namespace"), "output": "screen"}
    shown = IfCondition(LaunchConfiguration("rviz"))
    return [
        *driver_node(
            package="mim_ros",
            executable="mock_arm",
            parameters=[str(path), {"use_sim_time": LaunchConfiguration("use_sim_time")}],
            **common,
        ),
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            parameters=[{"robot_description": shared_file("description/arm.urdf").read_text()}],
            condition=shown,
            **common,
        ),
        Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", str(shared_file("description/arm.rviz"))],
            condition=shown,
            **common,
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    node = PythonLaunchDescriptionSource(str(shared_file("launch/mim.launch.py")))
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "params_file",
                default_value="demo.yaml",
                description="Parameters of both the node and the mock arm",
            ),
            DeclareLaunchArgument(
                "rviz", default_value="false", description="Show the arm in RViz"
            ),
            IncludeLaunchDescription(
                node, launch_arguments=[("params_file", LaunchConfiguration("params_file"))]
            ),
            OpaqueFunction(function=start_arm),
        ]
    )
