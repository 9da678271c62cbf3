"""The online generator: goals in at any time, one setpoint out per step. It has no clock."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor

from numpy.typing import ArrayLike

from mim_ros.core.errors import PlanningError
from mim_ros.core.inputs import Array, as_seconds
from mim_ros.online.commands.queue import goal_of
from mim_ros.online.execution.control_loop import ControlLoop
from mim_ros.online.execution.lifecycle import Phase
from mim_ros.online.goal import Goal, Settings, Status
from mim_ros.online.requests.admission import Admission
from mim_ros.online.requests.arrays import Joints, chunk_goal, measured_by_name, sample_goal
from mim_ros.online.requests.carriers import Carriers
from mim_ros.online.requests.constraint_changes import ConstraintChanges
from mim_ros.online.requests.pose_stream import PoseStream
from mim_ros.online.requests.pose_target import as_twist
from mim_ros.planning.constraints import Constraints, fitted_robot
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import JointMove, Move, Pose
from mim_ros.planning.moves.poses import as_pose
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot

_BUDGET = 3e8  # operations per plan: about 0.1 s for the whole arm; see docs/benchmarks.md

Measured = Sequence[float] | Mapping[str, float]


class Generator:
    """Steps along a verified plan that always ends at rest inside the limits.

    Call `observe` with the measured positions, give it goals at any time, and call `step` once per
    period. Call all methods from one thread.

    Args:
        limits: The joints' `Limits`, whose `names` name the joints.
        period: Seconds between setpoints.
        settings: Its `Settings`, or None for the defaults.
        on_status: Called with each `Status`. Without it, a rejection is a `RuntimeWarning`.
        executor: With one, slow plans run there and take over a little ahead. Without, `step` waits
            for them, and the same calls always give the same setpoints.
        robot: A `Robot`, whose torque and tool speed limits every motion then keeps too.

    Raises:
        InvalidInputError: The period is not positive, or the settings or the robot do not fit the
            limits.
    """

    def __init__(
        self,
        limits: Limits,
        period: float,
        settings: Settings | None = None,
        on_status: Callable[[Status], None] | None = None,
        executor: Executor | None = None,
        *,
        robot: Robot | None = None,
    ) -> None:
        period = as_seconds(period, "the period", positive=True)
        fitted = None if robot is None else fitted_robot(robot, limits)
        constraints = Constraints(limits, fitted, budget=_BUDGET)
        self._loop = loop = ControlLoop(constraints, period, on_status, executor)
        self._arm, self._admission = loop.arm, Admission(loop)
        self._changes = ConstraintChanges(loop)
        self._carriers = Carriers(loop, self._changes)
        self._poses = PoseStream(loop, self._admission)
        self.settings = settings or Settings()

    # The control loop.

    def observe(
        self, positions: Measured, names: Sequence[str] | None = None, velocities: Measured = ()
    ) -> None:
        """Take in measured positions. Setpoints begin once every joint's is known.

        Args:
            positions: In rad or m: a value for each joint, or a mapping by name. Values that are
                not finite are ignored. So are unknown names, but for those that carry a robot's
                tool, such as a rail.
            names: The joints that a list is for; by default all, in the order of the limits.
            velocities: In the same form, per second, if measured. They help to tell whether the
                arm rests.

        Raises:
            InvalidInputError: A list has not one value for each of its joints.
        """
        names, positions, velocities = measured_by_name(
            positions, self.limits.names if names is None else names, velocities
        )
        self._carriers.observe(names, positions)
        self._loop.observe(names, positions, velocities)

    def step(self) -> Array | None:
        """Return the next setpoint: a row per derivative, a column per joint.

        There is none before every joint is known, nor while the arm is left to others: at rest
        in a fault, when disabled, or once it was moved. An old setpoint would make it jump.
        """
        loop = self._loop
        if loop.steps >= loop.check_at or loop.steps >= loop.scheduler.due:
            loop.update()
        return loop.advance()

    # Where to go.

    def submit(self, goal: Goal, age: float = 0.0) -> None:
        """Take a goal that is `age` seconds old. The next step plans the newest for each joint.

        A refusal does not raise: it is reported as a `REJECTED` status.
        """
        try:
            self._admission.accept(goal, age)
        except PlanningError as error:
            self._admission.reject(goal, error)
        self._loop.reports.deliver()

    def enqueue(self, *moves: Move) -> None:
        """Append a `JointMove`, `LineMove` or `ArcMove`, or several that stand or fall together.

        They run after the moves before them, or else after the running goal. Each gets its own
        statuses. A move that comes in time blends with the one before. A rejected move takes the
        moves that already wait behind it along, and leaves those before it. A stop or an ordinary
        goal clears the queue.
        """
        try:
            if not all(isinstance(move, JointMove) for move in moves):
                self._carriers.locate_tool()
            self._admission.enqueue(moves)
        except PlanningError as error:
            for goal in map(goal_of, moves):
                self._admission.reject(goal, error)
        self._loop.reports.deliver()

    def track(self, position: Joints, velocity: Joints | None = None, age: float = 0.0) -> None:
        """Follow a moving target, of which this is one sample.

        Args:
            position: In rad or m: a value for each joint, or a mapping by name for some.
            velocity: The target's velocity in the same form, per second, if it is known.
            age: How many seconds ago the sample was taken.

        Raises:
            PlanningError: The input is bad, or the generator takes no goals now. The motion goes on
                as it was.
        """
        self._admission.accept(
            sample_goal(position, velocity, self._arm.constraints.full.names), age
        )
        self._loop.reports.deliver()

    def track_chunk(self, points: Joints, times: ArrayLike, age: float = 0.0) -> None:
        """Follow a target's coming positions: a row for each of `times`, or columns by name.

        The times are in seconds, and count from `age` seconds ago. It raises as `track` does.
        """
        self._admission.accept(chunk_goal(points, times, self.limits.names), age)
        self._loop.reports.deliver()

    def track_pose(self, pose: Pose, age: float = 0.0) -> None:
        """Follow a moving pose of the tool, of which this is one sample, taken `age` seconds ago.

        The pose is in the root link's frame: a 4 x 4 array, or a position and a quaternion. Where
        the arm cannot follow, it waits, and one `REJECTED` status says why. It raises as `track`
        does.
        """
        self._carriers.locate_tool()
        self._poses.track(as_pose(pose), age)
        self._loop.reports.deliver()

    def track_twist(self, twist: ArrayLike, age: float = 0.0) -> None:
        """Move the tool at a velocity, as one message of a stream, which is like one of poses.

        The twist is in m/s and then rad/s, along the root link's axes, at the tool's origin.
        """
        self._carriers.locate_tool()
        self._poses.track_twist(as_twist(twist), age)
        self._loop.reports.deliver()

    # Ways to stop.

    def stop(self, reason: str = "stop requested") -> None:
        """Drop every goal, and brake to rest. A path or a straight goal brakes along its path."""
        self._loop.stop(reason)

    def cancel(self, goal: Goal | Move, reason: str = "stop requested") -> None:
        """Drop one goal, and brake its joints. The others go on.

        Give the object that was submitted; for a stream, any message with its id and mode, such as
        the `goal` of its status. Any move of the queue stands for the whole queue.
        """
        if numbers := self._admission.numbers_of(goal):
            self._loop.cancel(numbers, reason)

    def stopping(self) -> Trajectory:
        """Return the motion that `stop` would now give, from the latest setpoint to rest.

        It changes nothing. With a controller, it includes the time until a stop can reach that.

        Raises:
            PlanningError: There is no setpoint yet.
        """
        loop, arm = self._loop, self._arm
        if loop.state is None:
            raise PlanningError("no joint state yet")
        timeline, motion = arm.timeline, Trajectory()
        for group in arm.groups:
            timeline = timeline.taken_over([loop.stop_of(group.command)], loop.steps)
        motion.load(timeline.rows_from(loop.steps), arm.constraints.without_override.planner())
        return motion

    def set_enabled(self, enabled: bool) -> None:
        """Enable or disable it.

        Disabling brakes. It then gives no setpoint until it is enabled and gets a goal.
        """
        self._loop.set_enabled(enabled)

    def raise_fault(self, reason: str, brake: bool = True) -> None:
        """Refuse goals until `reset`. Without `brake`, the arm is left to whatever has it now."""
        self._loop.raise_fault(reason, brake)

    def reset(self) -> None:
        """Clear a fault, drop any goal that waits, and go on from the measured state.

        Raises:
            PlanningError: A motion is still planned, or the measured state is not fit to start
                from.
        """
        self._loop.reset()

    def restart(self, reason: str) -> None:
        """Forget everything about the arm, as when a replay's clock jumps back.

        Every goal is `STOPPED` with `reason`, and setpoints begin again after `observe`.
        """
        self._carriers.forget()
        self._loop.restart(reason)

    # Speed and limits.

    def set_override(self, override: float) -> None:
        """Scale the velocity limits by 0 to 1. Zero pauses, and keeps the goal.

        Raises:
            InvalidInputError: The value is not from 0 to 1.
        """
        self._changes.set_override(override)

    def set_time_scale(self, scale: float) -> None:
        """Let what is left of any motion take 1 / `scale` times as long, on the same path.

        A jog runs at that share of its speed, and a stream is held to that share of the velocity
        limits. Zero pauses, and keeps the goal. A stop always brakes at full strength.

        Raises:
            InvalidInputError: The scale is not from 0 to 1.
        """
        self._changes.set_time_scale(scale)

    def set_limits(self, limits: Limits) -> None:
        """Change the limits, in motion too, or raise a `PlanningError` and change nothing.

        It refuses if the arm could not stop under them, on its path if it has one. A goal
        that they rule out brakes along its path, and is `STOPPED`.
        """
        self._changes.set_limits(limits)

    def set_robot(self, robot: Robot) -> None:
        """Change the robot, in motion too, or raise a `PlanningError` and change nothing.

        Use `generator.robot.changed(...)` for another payload, share of the efforts or tool speed.
        It refuses if the arm could not stop, or not stay where it rests. A goal that it rules out
        brakes along its path, and is `STOPPED`. So are lines and arcs if the tool is elsewhere.
        """
        self._carriers.set_robot(robot)

    @property
    def settings(self) -> Settings:
        """The `Settings` in force. Assign to change them; bad ones raise `InvalidInputError`.

        A new `tool_box` binds the poses and moves that run or wait. If the tool could not stop
        inside it, it raises a `PlanningError`, and nothing changes.
        """
        return self._loop.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._changes.set_settings(settings)

    @property
    def limits(self) -> Limits:
        """The `Limits` in force, before any override or time scale. See `set_limits`."""
        return self._arm.constraints.full

    @property
    def robot(self) -> Robot | None:
        """The robot in force, with a column for each joint."""
        return self._arm.constraints.robot

    @property
    def override(self) -> float:
        """The share of the velocity limits in use, from 0 to 1. See `set_override`."""
        return self._arm.constraints.override

    @property
    def time_scale(self) -> float:
        """The rate at which every motion is played, from 0 to 1. See `set_time_scale`."""
        return self._arm.constraints.time_scale

    # What it is doing.

    @property
    def period(self) -> float:
        """Seconds between setpoints."""
        return self._loop.period

    @property
    def steps(self) -> int:
        """The number of steps so far."""
        return self._loop.steps

    @property
    def time(self) -> float:
        """The generator's own time in seconds: the steps so far, times the period."""
        return self._loop.steps * self._loop.period

    @property
    def state(self) -> Array | None:
        """The latest setpoint, or None before there is one."""
        return self._loop.state

    @property
    def phase(self) -> Phase:
        """Whether it commands the arm, as an enumeration's member. Its `name` is one of:

        - STARTING: the measurements have yet to show every joint at rest.
        - UNCONFIRMED: it started from zeros, which may be a driver's placeholder.
        - COMMANDING: it gives setpoints, and takes goals.
        - RELEASED: something else has the arm. The next goal starts from where it is.
        - BRAKING, LOCKED: after a fault or when disabled, in motion and then at rest.
        """
        return self._loop.life.phase

    @property
    def fault(self) -> str | None:
        """The reason for the latched fault, or None. `reset` clears it."""
        return self._loop.life.fault

    @property
    def enabled(self) -> bool:
        """Whether it is enabled. See `set_enabled`."""
        return self._loop.life.enabled

    @property
    def remaining(self) -> float:
        """Seconds until the running plans come to rest."""
        return 0.0 if self._loop.state is None else max(self._arm.ends_at - self._loop.time, 0.0)

    @property
    def is_idle(self) -> bool:
        """Whether the arm rests, with no goal waiting to be planned."""
        return self._loop.is_idle

    @property
    def has_target(self) -> bool:
        """Whether any joint is on its way somewhere, or is to go on after a pause."""
        return self._arm.has_target

    @property
    def following_error(self) -> float:
        """The largest distance of a measured position from its setpoint."""
        loop = self._loop
        if loop.state is None or loop.is_released:
            return 0.0
        return max(loop.feedback.errors(loop.state[0], loop.settings))

    @property
    def turned_away(self) -> int:
        """How many plans have failed the gate. Each is a fault of an engine, and did not run."""
        return self._arm.turned_away

    @property
    def poor_stops(self) -> int:
        """How many stops have gone over three times as far as a free one. Each is logged."""
        return self._arm.poor_stops
