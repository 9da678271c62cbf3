"""One function from an input message to a call on the generator, for the node and for replay."""

from collections.abc import Callable
from typing import Any

from mim_ros.core.errors import InvalidInputError, PlanningError
from mim_ros.online.commands.queue import MAX_QUEUED, MoveGoal
from mim_ros.online.execution.new_limits import checked_speed
from mim_ros.online.goal import Fate, Goal, Mode, Status
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs import messages
from mim_ros.online.inputs.frames import Frames
from mim_ros.online.inputs.tool_messages import from_move_list, from_pose, from_twist
from mim_ros.online.requests.pose_stream import STREAM_ID
from mim_ros.online.requests.validation import check_age
from mim_ros.planning.moves.kinds import Move

# The node's private topics, and their types.
INPUTS = {
    "goal": "mim_ros/msg/Goal",
    "joint_trajectory": "trajectory_msgs/msg/JointTrajectory",
    "track": "trajectory_msgs/msg/JointTrajectory",
    "track_state": "sensor_msgs/msg/JointState",
    "commands": "std_msgs/msg/Float64MultiArray",
    "joint_jog": "control_msgs/msg/JointJog",
    "enqueue": "mim_ros/msg/MoveList",
    "track_pose": "geometry_msgs/msg/PoseStamped",
    "track_twist": "geometry_msgs/msg/TwistStamped",
    "speed_override": "std_msgs/msg/Float64",
    "time_scale": "std_msgs/msg/Float64",
}
SPEEDS = {"speed_override", "time_scale"}  # each is a parameter, and a topic that sets it
# A leader arm's or an input device's driver may publish these best-effort.
BEST_EFFORT = ("track_state", "joint_jog", "track_pose", "track_twist")
_STAMP_SLACK = 0.1  # seconds by which a stamp that means "now" may be ahead of the latest step
_SLIDER_STEPS = 50  # a slider's value ripples, and each change plans the motion again


class Dispatcher:
    """Turns each input message into a call on the generator, and reports its refusal."""

    def __init__(self, generator: HostedGenerator, override: float, time_scale: float) -> None:
        self.generator, self._trajectories, self._slider = generator, 0, 1.0
        self.frames = Frames(lambda: generator.robot)
        self.check_list: Callable[[], None] = lambda: None  # raises if no list is to be taken now
        generator.set_override(override)
        self.set_time_scale(time_scale)

    def set_time_scale(self, scale: float) -> None:
        """The generator's time scale is the product of our own and the robot's slider."""
        self._own_scale = checked_speed(scale, "the time scale")
        self.generator.set_time_scale(self._own_scale * self._slider)

    def set_slider(self, share: float) -> None:
        share = checked_speed(share, "the slider")
        self._slider = int(share * _SLIDER_STEPS + 1e-6) / _SLIDER_STEPS or share
        self.set_time_scale(self._own_scale)

    def dispatch(self, name: str, message: Any, arrived: float, stepped: float) -> None:
        """Take in the message of one of `INPUTS`, or of "joint_states".

        It `arrived` at one ROS time, and the generator's latest step belongs to another.
        """
        generator, goal_id = self.generator, name
        try:
            if name == "joint_states":
                count = min(len(message.position), len(message.name))  # positions are optional
                velocities = message.velocity[:count] if len(message.velocity) >= count else ()
                generator.observe(message.position[:count], message.name[:count], velocities)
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
            elif name == "enqueue":
                self._enqueue(message, stepped)
            elif name in ("track_pose", "track_twist"):
                goal_id = STREAM_ID
                self._track_tool(
                    name, message, messages.age_of(message, stepped) or stepped - arrived
                )
            else:
                goal = self._goal(name, message)
                age = messages.age_of(message, stepped)
                generator.submit(goal, age or (stepped - arrived) * (goal.mode == Mode.TRACKING))
        except PlanningError as error:
            generator.report(Status(goal_id, Fate.REJECTED, str(error)))

    def moves_of(self, message: Any, stepped: float) -> list[Move]:
        """Return the moves of a MoveList that is to be appended now, or raise why it is not."""
        self.check_list()
        generator, age = self.generator, messages.age_of(message, stepped)
        if generator.settings.start_at_stamp and age < -_STAMP_SLACK:
            raise InvalidInputError(
                "queued moves cannot wait for a stamp; send them when it is due"
            )
        check_age(Goal(), age, generator.settings)
        return from_move_list(
            message, self.frames, generator.queue_joints, generator.limits, MAX_QUEUED
        )

    def _enqueue(self, message: Any, stepped: float) -> None:
        try:
            moves = self.moves_of(message, stepped)
        except PlanningError as error:
            self.reject_list(message, MoveGoal(id="enqueue"), error)
        else:
            self.generator.enqueue(*moves)

    def reject_list(self, message: Any, whole: MoveGoal, error: PlanningError) -> None:
        """Report each move, as a sender may wait for any. `whole` stands for the list."""
        names = [item.id for item in message.moves]
        for name in names if 0 < len(names) <= MAX_QUEUED else [whole.id]:
            self.generator.report(Status(name, Fate.REJECTED, str(error), goal=whole))

    def _track_tool(self, name: str, message: Any, age: float) -> None:
        generator = self.generator
        if generator.state is None:
            raise PlanningError("no joint state yet")
        if name == "track_pose":
            generator.track_pose(from_pose(message, self.frames), age)
        else:
            position = generator.feedback.position if generator.released else generator.state[0]
            generator.track_twist(from_twist(message, self.frames, position), age)

    def _goal(self, name: str, message: Any) -> Goal:
        joints = self.generator.limits.names
        if name == "goal":
            return messages.from_goal(message)
        if name == "track":
            return messages.from_window(message, name)
        if name == "track_state":
            return messages.from_joint_state(message, name, joints)
        if name == "joint_jog":
            return messages.from_jog(message, name, joints)
        return Goal(message.data, id=name, mode=Mode.TRACKING)
