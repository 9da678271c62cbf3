"""One function from an input message to a call on the generator, for the node and for replay."""

from typing import Any

from mim_ros.core.errors import PlanningError
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.inputs import messages
from mim_ros.online.rules import checked_speed

# The node's private topics, and their types.
INPUTS = {
    "goal": "mim_ros/msg/Goal",
    "joint_trajectory": "trajectory_msgs/msg/JointTrajectory",
    "track": "trajectory_msgs/msg/JointTrajectory",
    "track_state": "sensor_msgs/msg/JointState",
    "commands": "std_msgs/msg/Float64MultiArray",
    "joint_jog": "control_msgs/msg/JointJog",
    "speed_override": "std_msgs/msg/Float64",
    "time_scale": "std_msgs/msg/Float64",
}
_SLIDER_STEPS = 50  # a slider's value ripples, and each change plans the motion again


class Dispatcher:
    def __init__(self, generator: Generator, override: float, time_scale: float) -> None:
        self._generator, self._trajectories, self._slider = generator, 0, 1.0
        generator.set_override(override)
        self.set_time_scale(time_scale)

    def set_time_scale(self, scale: float) -> None:
        """The generator's time scale is the product of our own and the robot's slider."""
        self._own_scale = checked_speed(scale, "the time scale")
        self._generator.set_time_scale(self._own_scale * self._slider)

    def set_slider(self, share: float) -> None:
        share = checked_speed(share, "the slider")
        self._slider = int(share * _SLIDER_STEPS + 1e-6) / _SLIDER_STEPS or share
        self.set_time_scale(self._own_scale)

    def dispatch(self, name: str, message: Any, arrived: float, stepped: float) -> None:
        """Take in the message of one of `INPUTS`, or of "joint_states".

        It `arrived` at one ROS time, and the generator's latest step belongs to another.
        """
        generator, goal_id = self._generator, name
        try:
            if name == "joint_states":
                generator.observe(message.position, message.name, message.velocity)
            elif name == "speed_override":
                generator.set_override(message.data)
            elif name == "time_scale":
                self.set_time_scale(message.data)
            elif name == "joint_trajectory":
                self._trajectories += 1
                goal_id = f"trajectory {self._trajectories}"
                if len(message.points) == 0:  # by convention, an empty trajectory cancels
                    generator.stop()
                else:
                    generator.submit(
                        messages.from_trajectory(message, goal_id),
                        messages.age_of(message, stepped),
                    )
            else:
                goal = self._goal(name, message)
                age = messages.age_of(message, stepped)
                generator.submit(goal, age or (stepped - arrived) * (goal.mode == Mode.TRACKING))
        except PlanningError as error:
            generator.report(Status(goal_id, Fate.REJECTED, str(error)))

    def _goal(self, name: str, message: Any) -> Goal:
        joints = self._generator.limits.names
        if name == "goal":
            return messages.from_goal(message)
        if name == "track":
            return messages.from_window(message, name)
        if name == "track_state":
            return messages.from_joint_state(message, name, joints)
        if name == "joint_jog":
            return messages.from_jog(message, name, joints)
        return Goal(message.data, id=name, mode=Mode.TRACKING)
