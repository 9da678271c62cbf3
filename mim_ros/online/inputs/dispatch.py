"""One function from an input message to a call on the generator, for the node and for replay."""

from typing import Any

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.inputs import messages

# The node's private topics, and their types.
INPUTS = {
    "goal": "mim_ros/msg/Goal",
    "joint_trajectory": "trajectory_msgs/msg/JointTrajectory",
    "track": "trajectory_msgs/msg/JointTrajectory",
    "track_state": "sensor_msgs/msg/JointState",
    "commands": "std_msgs/msg/Float64MultiArray",
    "joint_jog": "control_msgs/msg/JointJog",
    "speed_override": "std_msgs/msg/Float64",
}
_SLIDER_STEPS = 50  # a slider's value ripples, and each change plans the motion again


class Dispatcher:
    def __init__(self, generator: Generator, override: float) -> None:
        self._generator, self._trajectories = generator, 0
        self.override, self.slider = 1.0, 1.0
        self.set_speed(override)

    def set_speed(self, override: float | None = None, slider: float | None = None) -> None:
        """The speed is the product of our own override and the robot's slider."""
        for value in (override, slider):
            if value is not None and not 0 <= value <= 1:
                raise InvalidInputError(f"the speed override is {value}; it must be from 0 to 1")
        self.override = self.override if override is None else override
        if slider is not None:
            self.slider = int(slider * _SLIDER_STEPS + 1e-6) / _SLIDER_STEPS or slider
        self._generator.set_override(self.override * self.slider)

    def dispatch(self, name: str, message: Any, arrived: float, stepped: float) -> None:
        """Take in the message of one of `INPUTS`, or of "joint_states".

        It `arrived` at one ROS time, and the generator's latest step belongs to another.
        """
        generator, goal_id = self._generator, name
        try:
            if name == "joint_states":
                generator.observe(message.position, message.name, message.velocity)
            elif name == "speed_override":
                self.set_speed(override=message.data)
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
            generator.reports.send(Status(goal_id, Fate.REJECTED, str(error)))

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
