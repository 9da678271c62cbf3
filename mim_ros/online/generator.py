"""The online generator: goals in at any time, one setpoint out per step. It has no clock."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mim_ros.core.compiled import ArcTable, Sampler
from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import Array, as_rows, as_seconds
from mim_ros.core.splice import table_of
from mim_ros.online.arm import Arm
from mim_ros.online.arrays import Joints, chunk_goal, sample_goal
from mim_ros.online.carriers import DRIFT, TORQUE_DRIFT, Carriers
from mim_ros.online.commands.command import Command
from mim_ros.online.commands.queue import QueueCommand, arm_columns, goal_of
from mim_ros.online.commands.widening import Widening
from mim_ros.online.delivery.checkpoints import Withheld
from mim_ros.online.delivery.courier import Courier
from mim_ros.online.goal import Fate, Goal, Mode, Settings, Status
from mim_ros.online.lanes import Lane
from mim_ros.online.lifecycle import Event, Lifecycle, Phase
from mim_ros.online.new_limits import (
    breaks_robot,
    check_margin_for_loss,
    checked_speed,
    lanes_to_halt,
    stop_for_robot,
    stops_for_box,
    with_limits,
    with_robot,
)
from mim_ros.online.plan import Cut
from mim_ros.online.pose_stream import PoseStream
from mim_ros.online.pose_target import as_box, as_twist
from mim_ros.online.reports import Reports
from mim_ros.online.scheduler import Scheduler
from mim_ros.online.supervision import Feedback
from mim_ros.online.takeover import Decision, Takeover
from mim_ros.online.timeline import Segment, Timeline, side_by_side
from mim_ros.online.validation import check_age, check_settings, make_command
from mim_ros.planning.constraints import Constraints, fitted_robot
from mim_ros.planning.limits import Limits
from mim_ros.planning.moves.kinds import JointMove, Move, Pose
from mim_ros.planning.moves.poses import as_pose
from mim_ros.planning.trajectory import Trajectory
from mim_ros.robot.robot import Robot

_CHECK_EVERY = 0.01  # seconds between checks for faults and silence
_BUDGET = 3e8  # operations per plan: about 0.1 s for the whole arm; see docs/benchmarks.md


class Snapshot(NamedTuple):
    """All that there is to know of a generator that rests with nothing to do."""

    position: Sequence[float]
    override: float
    released: bool
    enabled: bool
    fault: str | None
    time_scale: float = 1.0
    carriers: Mapping[str, float] | None = None  # as they were measured


class Generator:
    """Steps along a verified plan that always ends at rest inside the limits.

    Call `observe` with the measured positions, give it goals at any time, and call `step` once per
    period. Call all methods from one thread. The methods from `attach_courier` on serve the node
    and replay; a control loop does not need them.

    Args:
        limits: The joints' `Limits`, whose `names` name the joints.
        period: Seconds between setpoints.
        settings: Its `Settings`, or None for the defaults.
        on_status: Called with each `Status`. Without it, a rejection is a `RuntimeWarning`.
        executor: With one, slow plans run there and take over a little ahead. Without, `step` waits
            for them, and the same calls always give the same setpoints.
        robot: A `Robot`, whose torque and tool speed limits every motion then keeps too.

    Attributes:
        state: The latest setpoint, or None before there is one.
        steps: The number of steps so far.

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
        self.period = as_seconds(period, "the period", positive=True)
        self.steps = 0
        self.state: Array | None = None  # the latest setpoint
        self.feedback = Feedback(limits.names)
        self._life, self._reports = Lifecycle(), Reports(on_status)
        fitted = None if robot is None else fitted_robot(robot, limits)
        self._arm = Arm(self.period, Constraints(limits, fitted, budget=_BUDGET), self._reports)
        self._carriers = Carriers(self.robot)
        driven = self.robot.is_driven if self.robot else ()
        self._robot_joints = Command(columns=tuple(np.flatnonzero(driven).tolist()))
        self._takeover = Takeover(self._arm, self._note)
        self._scheduler = Scheduler(self._arm, self._takeover, executor, self._note)
        self._poses = PoseStream(self._arm, self._check_ready, self._accept, self._reject, self)
        self._journal: Callable[..., None] | None = None
        self._withheld: Withheld | None = None
        self._cause_of_lag: str | None = None
        self._sampler = Sampler(limits.order, limits.axes)
        self._sampled: list[Segment] = []
        self._goals = self._check_at = 0
        self._moved_at = -math.inf  # when a joint state last found the setpoints in motion
        self._look_at = 0.0  # the step at which a plan begins, or a goal is reached
        self.settings = settings or Settings()

    # What it is doing.

    @property
    def settings(self) -> Settings:
        """The `Settings` in force. Assign to change them; bad ones raise `InvalidInputError`.

        A new `tool_box` binds the poses and moves that run or wait. If the tool could not stop
        inside it, it raises a `PlanningError`, and nothing changes.
        """
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        check_settings(settings, self.limits)
        for name in (self.limits.names[column] for column in self._robot_joints.columns):
            if name in settings.independent_joints:
                raise InvalidInputError(
                    f"{name} is a joint of the robot, so it cannot be independent"
                )
        stops = stops_for_box(self._arm, self._takeover, as_box(settings.tool_box), self.steps)
        self._use_settings(settings)
        for lane, stop in stops:
            self._halt(lane, stop)

    @property
    def limits(self) -> Limits:
        """The `Limits` in force, before any override or time scale. See `set_limits`."""
        return self._arm.constraints.full

    @property
    def robot(self) -> Robot | None:
        """The robot in force, with a column for each joint."""
        return self._arm.constraints.robot

    @property
    def queue_joints(self) -> tuple[str, ...]:
        """The joints that `enqueue` moves: the robot's, or else all but the independent ones."""
        return tuple(
            self.limits.names[i] for i in arm_columns(self._arm.constraints, self._settings)
        )

    @property
    def override(self) -> float:
        """The share of the velocity limits in use, from 0 to 1. See `set_override`."""
        return self._arm.constraints.override

    @property
    def time_scale(self) -> float:
        """The pace of every motion, from 0 to 1. See `set_time_scale`."""
        return self._arm.constraints.time_scale

    @property
    def time(self) -> float:
        """The generator's own time in seconds: the steps so far, times the period."""
        return self.steps * self.period

    @property
    def phase(self) -> Phase:
        """One of STARTING, UNCONFIRMED, COMMANDING, RELEASED, BRAKING and LOCKED."""
        return self._life.phase

    @property
    def fault(self) -> str | None:
        """The reason for the latched fault, or None. `reset` clears it."""
        return self._life.fault

    @property
    def enabled(self) -> bool:
        """Whether it is enabled. See `set_enabled`."""
        return self._life.enabled

    @property
    def released(self) -> bool:
        """Whether the arm is left to others. The next goal starts from where it then is."""
        return self._life.phase in (Phase.RELEASED, Phase.LOCKED)

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it started from zeros, which may be a driver's placeholder, and has no goal."""
        return self._life.phase is Phase.UNCONFIRMED

    @property
    def remaining(self) -> float:
        """Seconds until the running plans come to rest."""
        return 0.0 if self.state is None else max(self._arm.ends_at - self.time, 0.0)

    @property
    def is_idle(self) -> bool:
        """Whether the arm rests, with no goal waiting to be planned."""
        if self.state is None:
            return True
        is_done = self._scheduler.due == math.inf and self._arm.rests_from <= self.steps
        return is_done and self.is_delivered

    @property
    def is_delivered(self) -> bool:
        """Whether the controller is known to have the newest plans, or there is none to ask."""
        return self._arm.checkpoints.is_confirmed

    @property
    def checkpoint(self) -> int:
        """The number of the message to the controller that the setpoints follow."""
        return self._arm.checkpoints.current

    @property
    def is_planning(self) -> bool:
        """Whether a goal, a stop or a change of speed has yet to get its plan."""
        return self._arm.needs_a_plan(self.steps)

    @property
    def has_target(self) -> bool:
        """Whether any joint is on its way somewhere, or is to go on after a pause."""
        return self._arm.has_target

    @property
    def has_goals(self) -> bool:
        """Whether any joint has a target, or a goal waits."""
        return self._arm.has_target or bool(self._arm.waiting.commands)

    @property
    def is_streaming(self) -> bool:
        """Whether a jog or a tracked target is running or waiting."""
        return any(command.is_stream for command in self._arm.commands())

    @property
    def turned_away(self) -> int:
        """How many plans have failed the gate. Each is a fault of an engine, and did not run."""
        return self._arm.turned_away

    @property
    def poor_stops(self) -> int:
        """How many stops have gone over three times as far as a free one. Each is logged."""
        return self._arm.poor_stops

    @property
    def timeline(self) -> Timeline:
        """The plans in force, as a value that never changes."""
        return self._arm.timeline

    @property
    def following_error(self) -> float:
        """The largest distance of a measured position from its setpoint."""
        if self.state is None or self.released:
            return 0.0
        return max(self.feedback.errors(self.state[0], self.settings))

    # What a user tells it.

    def observe(
        self,
        positions: Sequence[float],
        names: Sequence[str] | None = None,
        velocities: Sequence[float] = (),
    ) -> None:
        """Take in measured positions. Setpoints begin once every joint's is known.

        Args:
            positions: In rad or m. Values that are not finite are ignored.
            names: The joints that they are for; by default all, in the order of the limits. Unknown
                names are ignored, but for those that carry a robot's tool, such as a rail.
            velocities: In rad/s or m/s, if measured. They help to tell whether the arm rests.
        """
        feedback, settings = self.feedback, self._settings
        names = self.limits.names if names is None else names
        feedback.observe(names, positions, velocities, self.time, settings)
        self._carriers.observe(names, positions, self.time)
        if self.state is None:
            if not feedback.unfit_start(settings):
                in_doubt = settings.moved_tolerance and not any(feedback.position)
                self._rest(feedback.start(settings), Event.HOLD_ZEROS if in_doubt else Event.HOLD)
        elif settings.moved_tolerance and not self.released:
            resting = self.is_idle and not self.state[1:].any()
            self._moved_at = self._moved_at if resting else self.time
            resting_for = self.time - self._moved_at if resting else -1.0
            if feedback.was_moved(self.state[0], resting_for, settings):
                if self.has_target:
                    self.stop("something else has moved the arm")
                self.rest_at(self.state[0], released=True)

    def check(self, goal: Goal, age: float = 0.0) -> Command:
        """Validate a goal that is `age` seconds old, and raise what `submit` would report."""
        life, settings, now = self._life, self._settings, self.steps * self.period
        position = self._check_ready()
        check_age(goal, age, settings)
        if goal.mode == Mode.TRACKING and not len(goal.waypoints):
            age = max(age, -self.period)  # a sample cannot be from the future
        stamp = now - age if age else None
        command = make_command(goal, position, stamp, now, self._arm.constraints.full, settings)
        courier = self._takeover.courier
        scaling = courier.refusal(goal.mode != Mode.POSITION) if courier else None
        if refusal := life.obstacle or scaling:
            raise PlanningError(refusal)
        self._arm.waiting.check_room()
        if (
            (joints := self._robot_joints).columns
            and command.overlaps(joints)
            and not command.covers(joints)
        ):
            before = self._arm.newest_for(joints)
            target = before.target_beside(command)
            places = self._resting_place(before) if target is None else target
            known = dict(zip(before.columns, places.tolist(), strict=True))
            command.widen(Widening(command.columns, joints.columns, known))
            if target is not None:
                command.carry(before)
        return command

    def submit(self, goal: Goal, age: float = 0.0) -> None:
        """Take a goal that is `age` seconds old. The next step plans the newest for each joint.

        A refusal does not raise: it is reported as a `REJECTED` status.
        """
        try:
            self._accept(goal, age)
        except PlanningError as error:
            self._reject(goal, error)
        self._reports.deliver()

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
        self._accept(sample_goal(position, velocity, self.limits.names), age)
        self._reports.deliver()

    def track_chunk(self, points: Joints, times: ArrayLike, age: float = 0.0) -> None:
        """Follow a target's coming positions: a row for each of `times`, or columns by name.

        The times are in seconds, and count from `age` seconds ago. It raises as `track` does.
        """
        self._accept(chunk_goal(points, times, self.limits.names), age)
        self._reports.deliver()

    def track_pose(self, pose: Pose, age: float = 0.0) -> None:
        """Follow a moving pose of the tool, of which this is one sample, taken `age` seconds ago.

        The pose is in the root link's frame: a 4 x 4 array, or a position and a quaternion. Where
        the arm cannot follow, it waits, and one `REJECTED` status says why. It raises as `track`
        does.
        """
        self._locate_tool()
        self._poses.track(as_pose(pose), age)
        self._reports.deliver()

    def track_twist(self, twist: ArrayLike, age: float = 0.0) -> None:
        """Move the tool at a velocity, as one message of a stream, which is like one of poses.

        The twist is in m/s and then rad/s, along the root link's axes, at the tool's origin.
        """
        self._locate_tool()
        self._poses.track_twist(as_twist(twist), age)
        self._reports.deliver()

    def enqueue(self, *moves: Move) -> None:
        """Append a `JointMove`, `LineMove` or `ArcMove`, or several that stand or fall together.

        They run after the moves before them, or else after the running goal. Each gets its own
        statuses. A move that comes in time blends with the one before. A rejected move takes the
        moves that already wait behind it along, and leaves those before it. A stop or an ordinary
        goal clears the queue.
        """
        try:
            if not all(isinstance(move, JointMove) for move in moves):
                self._locate_tool()
            self._enqueue(moves)
        except PlanningError as error:
            for goal in map(goal_of, moves):
                self._reject(goal, error)
        self._reports.deliver()

    def queued_motion(self) -> ArcTable | None:
        """Return what is left of the plan of the running queue, for the queue's joints."""
        for lane in self._arm.lanes:
            if lane.command.queue:
                since = max(self.steps, lane.segment.begin) - lane.segment.begin
                cut = Cut(lane.segment.plan, since * self.period, self.time, lane.segment.envelope)
                return table_of(cut.rest())
        return None

    def stopping(self) -> Trajectory:
        """Return the motion that `stop` would now give, from the latest setpoint to rest.

        It changes nothing. With a controller, it includes the time until a stop can reach that.

        Raises:
            PlanningError: There is no setpoint yet.
        """
        if self.state is None:
            raise PlanningError("no joint state yet")
        timeline, motion = self.timeline, Trajectory()
        for lane in self._arm.lanes:
            timeline = timeline.taken_over([self._stop_of(lane.command)], self.steps)
        motion.load(
            timeline.rows_from(self.steps), self._arm.constraints.without_override.planner()
        )
        return motion

    def stop(self, reason: str = "stop requested") -> None:
        """Drop every goal, and brake to rest. A path or a straight goal brakes along its way."""
        if self.state is not None:
            self._note("stop", reason)
            self._arm.end_all(Fate.STOPPED, reason)
            self._changed()

    def cancel(self, goal: Goal | Move, reason: str = "stop requested") -> None:
        """Drop one goal, and brake its joints. The others go on.

        Give the object that was submitted; for a stream, any message with its id and mode. Any move
        of the queue stands for the whole queue.
        """
        stream = (goal.id, goal.mode) if isinstance(goal, Goal) else None
        if numbers := [
            command.number
            for command in self._arm.commands()
            for identity, own in [*command.goals(), *command.carried]
            if own is goal or getattr(own, "move", own) is goal or identity == stream
        ]:
            self._note("cancel", numbers, reason)
            self._arm.cancel(numbers, reason)
            self._changed()

    def raise_fault(self, reason: str, brake: bool = True) -> None:
        """Refuse goals until `reset`. Without `brake`, the arm is left to whatever has it now."""
        if self.state is None or (self.fault and brake):
            return
        self._note("fault", reason, brake)
        if not self._arm.end_all(Fate.FAULT, reason) and not self.fault:
            self._reports.send(Status("", Fate.FAULT, reason))
        self._life.set_locks(self.fault or reason, self.enabled)
        if not brake:
            self._rest(self.state[0], Event.LET_GO)
        self._changed()

    def reset(self) -> None:
        """Clear a fault, and go on from the measured state.

        Raises:
            PlanningError: The setpoints still move, or the measured state is not fit to start from.
        """
        if not self.is_idle:
            raise PlanningError("the setpoints are still moving; reset once they rest")
        if unfit := self._unfit_start():
            raise PlanningError(unfit)
        self._note("cleared")
        self._life.set_locks(None, self.enabled)
        self._note("stop", "reset")
        self._arm.end_all(Fate.STOPPED, "reset")
        self.rest_at(self.feedback.start(self.settings), released=not self.enabled)

    def restart(self, reason: str) -> None:
        """Forget everything about the arm, as when a replay's clock jumps back.

        Every goal is `STOPPED` with `reason`, and setpoints begin again after `observe`.
        """
        self._note("restart", reason)
        self._arm.end_all(Fate.STOPPED, reason)
        self._arm.forget()
        self._life.on(Event.RESTART)
        self.state, self.feedback = None, Feedback(self.limits.names)
        self._changed()

    def set_enabled(self, enabled: bool) -> None:
        """Enable or disable it.

        Disabling brakes. It then gives no setpoint until it is enabled and gets a goal.
        """
        self._note("enabled", enabled)
        if self._life.phase in (Phase.COMMANDING, Phase.UNCONFIRMED) and not enabled:
            self._arm.end_all(Fate.STOPPED, "disabled")
        self._life.set_locks(self.fault, enabled)
        self._changed()

    def set_override(self, override: float) -> None:
        """Scale the velocity limits by 0 to 1. Zero pauses, and keeps the goal.

        Raises:
            InvalidInputError: The value is not from 0 to 1.
        """
        if (override := checked_speed(override, "the speed override")) != self.override:
            self._note("override", override)
            self._use(self._arm.constraints.changed(override=override))

    def set_time_scale(self, scale: float) -> None:
        """Let what is left of any motion take 1 / `scale` times as long, on the same way.

        A jog runs at that share of its speed, and a stream is held to that share of the velocity
        limits. Zero pauses, and keeps the goal. A stop always brakes at full strength.

        Raises:
            InvalidInputError: The scale is not from 0 to 1.
        """
        if (scale := checked_speed(scale, "the time scale")) != self.time_scale:
            self._note("time scale", scale)
            self._use(self._arm.constraints.changed(time_scale=scale))

    def set_limits(self, limits: Limits) -> None:
        """Change the limits, in motion too, or raise a `PlanningError` and change nothing.

        It refuses if the arm could not stop under them, on its path if it has one. A goal
        that they rule out brakes along its way, and is `STOPPED`.
        """
        arm, takeover, before = self._arm, self._takeover, self.limits
        constraints, endangered = with_limits(arm.constraints, limits), []
        if self.state is not None and constraints.has_tighter_limits_than(arm.constraints):
            begins = [takeover.earliest(lane.command, self.steps) for lane in arm.lanes]
            endangered = lanes_to_halt(arm, constraints, self.steps, begins)
            if takeover.courier and takeover.courier.ledger.is_answered:
                check_margin_for_loss(arm, constraints, self.steps, begins, bool(endangered))
        self._use_limits(limits)
        # A stop is in force before this returns, so no delay can let a joint cross a new limit.
        if not all(
            takeover.is_ready(self.steps) and takeover.halt(lane, self.steps) for lane in endangered
        ):
            self._use_limits(before)
            raise NoPlanFoundError("a stop could not reach the controller in time; try again")
        self._changed()

    def set_robot(self, robot: Robot) -> None:
        """Change the robot, in motion too, or raise a `PlanningError` and change nothing.

        Use `generator.robot.changed(...)` for another payload, share of the efforts or tool speed.
        It refuses if the arm could not stop, or not stay where it rests. A goal that it rules out
        brakes along its way, and is `STOPPED`.
        """
        arm, before = self._arm, self._arm.constraints
        constraints, stop = with_robot(before, robot), None
        if self._carriers.measured:
            constraints = with_robot(before, robot.holding(self._carriers.measured))
        if self.state is not None and constraints.has_stricter_robot_than(before):
            stop = stop_for_robot(arm, self._takeover, constraints, self.steps)
        self._use_robot(constraints)
        # The arm brakes at once. Its goal goes on from there as soon as it has a plan again.
        if stop:
            lane = arm.lane_of(stop.columns[0])
            if breaks_robot(lane.segment, constraints, before, stop.begin, self.period):
                self._halt(lane, stop)

    def step(self) -> Array | None:
        """Return the next setpoint: a row per derivative, a column per joint.

        There is none before every joint is known, nor while the arm is left to others: at rest
        in a fault, when disabled, or once it was moved. An old setpoint would make it jump.
        """
        if self.steps >= self._check_at or self.steps >= self._scheduler.due:
            self.update()
        return self.advance()

    def update(self) -> None:
        """The first half of `step`: watch for faults and silence, and plan what is waiting."""
        if self.state is None:
            return
        if not (self._takeover.courier or self.is_delivered):  # a replay has outlasted its bag
            self.replay("in force", [self.checkpoint] * 2)
        if self.steps >= self._check_at:
            self._watch(self.state)
        if self.steps >= self._scheduler.due:
            if segment := self._scheduler.go_on_with_stream(self.steps):
                self._sampled, self._look_at = [segment], math.inf
            else:
                self._scheduler.work(self.steps)
                self._look_at = 0
                self._reports.deliver()
        if self._withheld:
            self._withheld.release()

    def advance(self) -> Array | None:
        """The second half of `step`, which never plans."""
        self.steps = steps = self.steps + 1
        if self._life.is_silent:
            return None
        if self._life.phase is Phase.BRAKING and self._has_braked():
            return None
        if is_eventful := steps >= self._look_at:
            timeline = self._arm.timeline
            self._sampled = timeline.in_force(steps)
            self._look_at = min(timeline.switch_after(steps), self._arm.arrive(steps))
        if len(parts := self._sampled) == 1:
            state = self._sampler.take(parts[0].plan.table, (steps - parts[0].begin) * self.period)
        else:
            states = [part.plan.table.at((steps - part.begin) * self.period) for part in parts]
            state = side_by_side(parts, states)
        self.state = state
        if is_eventful and self._reports.outbox:
            self._changed()
        return state

    # What a node that hosts it tells it.

    def attach_courier(self, courier: Courier) -> None:
        """From now on, a plan takes over only once the courier has sent it to the controller."""
        self._takeover.courier = courier

        def is_sure(number: int) -> bool:
            arm = self._arm
            if not (courier.ledger.is_answered and arm.lanes):
                return True
            # A slowed controller may take many times as long to brake, and speed up again.
            creeps = courier.is_scaled and any(
                not lane.has_target and lane.segment.rests > self.steps for lane in arm.lanes
            )
            return arm.checkpoints.has_caught_up(number, arm.lanes) and not creeps

        self._withheld = Withheld(self._reports.listener, self._arm.checkpoints, is_sure)
        self._reports.listener = self._withheld.put

    def go_by_controller(self, newest: int, held: int, oldest: int) -> None:
        """Take in the numbers of the checkpoints that the controller may hold.

        They are the `newest` that is not lost, the one that it surely `held` or has since
        replaced, and the `oldest` that is still worth keeping.
        """
        if newest != self.checkpoint:
            self._note_and_do("lost", newest)
        if held != self._arm.checkpoints.held:
            self._note_and_do("in force", held, oldest)

    def hold_at(self, position: Array) -> None:
        """The controller has left its plan, and stands here. Goals go on from there if they can."""
        self._note_and_do("held", position.tolist())

    def explain_lag(self, cause: str | None) -> None:
        """Name what would be to blame, should the arm fall too far behind its setpoints."""
        self._cause_of_lag = cause

    def attach_journal(self, journal: Callable[..., None]) -> None:
        """Tell a function each event that `replay` needs: its name, and then its arguments."""
        self._journal = journal

    def observe_reference(self, position: list[float] | None) -> None:
        """Take in the position that a trajectory controller holds, or None if it is silent."""
        self.feedback.reference = position

    def set_obstacle(self, kind: str, reason: str | None) -> None:
        """Refuse goals for a reason outside the generator, until its kind is set to None."""
        self._life.set_obstacle(kind, reason)

    def obstacle(self, kind: str | None = None) -> str | None:
        """Return the reason of one kind of obstacle, or the foremost of any kind."""
        return self._life.obstacle if kind is None else self._life.obstacles.get(kind)

    def report(self, status: Status) -> None:
        """Send a status of the host's own, in order with the generator's."""
        self._reports.send(status)
        self._reports.deliver()

    def braking_time(self, joints: Sequence[str]) -> float | None:
        """Return the seconds until some joints rest, or None if a goal drives any of them."""
        columns = tuple(axis for axis, name in enumerate(self.limits.names) if name in joints)
        step = self._arm.braking_ends(Command(columns=columns))
        return None if step is None else max(step - self.steps, 0) * self.period

    def excuse(self, seconds: float) -> None:
        """Look for no fault for a while, as the measurements are stale after a stall of ours."""
        self._check_at = max(self._check_at, self.steps + math.ceil(seconds / self.period))

    def rest_at(self, position: Sequence[float] | Array, released: bool = False) -> None:
        """Let the setpoints rest somewhere else, because the arm or its controller is there."""
        self._rest(position, Event.LET_GO if released else Event.HOLD)
        self._changed()

    def end_stream(self, reason: str, numbers: Sequence[int] | None = None) -> None:
        """End a jog by a stop, and tracking by coming to rest on its last target.

        `numbers` are those of the messages to end; by default, every stream ends.
        """
        numbers = [one.number for one in self._arm.commands()] if numbers is None else numbers
        self._note("silence", reason, numbers)
        self._arm.end_streams(numbers, reason)
        self._changed()

    # What a replay tells it, in place of `update`.

    def snapshot(self) -> Snapshot | None:
        """Return what `restore` needs, or None unless it rests with nothing to do."""
        if self.state is None or not self.is_idle or self.has_target:
            return None
        position = self.timeline.at(self.time)[0].tolist()
        locks = self.released, self.enabled, self.fault
        carriers = self.robot.carried_at if self.robot else None
        return Snapshot(position, self.override, *locks, self.time_scale, carriers)

    def restore(self, snapshot: Snapshot, step: int) -> None:
        """Drop every goal, and go on from a `snapshot` at step number `step`."""
        self.restart("the replay goes on from a later moment")
        self.steps = step
        self._life.set_locks(snapshot.fault, snapshot.enabled)
        self._use(
            self._arm.constraints.changed(
                override=snapshot.override, time_scale=snapshot.time_scale
            )
        )
        if self.robot and snapshot.carriers:
            self.replay("robot", [{}, snapshot.carriers])
        self.rest_at(snapshot.position, snapshot.released)

    def replay(self, event: str, arguments: Sequence[Any]) -> None:
        """Repeat an event that the journal was told, which no other method stands for."""
        if event == "goal":
            self._takeover.fixed_lead = arguments[2]
            self._goals = arguments[3] - 1 if len(arguments) > 3 else self._goals
            self.submit(*arguments[:2])
        elif event == "moves":
            self._takeover.fixed_lead, self._goals = arguments[1], arguments[2] - 1
            self._enqueue(arguments[0], arguments[3])
        elif event == "limits":
            self._use_limits(Limits(**arguments[0]))
        elif event == "robot" and self.robot:
            given, *carriers = arguments
            robot = Robot(**given) if "urdf" in given else self.robot.changed(**given)
            robot = robot.holding(*carriers) if carriers else robot
            self._use_robot(with_robot(self._arm.constraints, robot))
        elif event == "settings":
            self._use_settings(*arguments)
        elif event == "cancel":
            self._arm.cancel(*arguments)
        elif event == "behind":
            self._arm.reject_behind(*arguments)
        elif event == "cleared":
            self._life.set_locks(None, self.enabled)
        elif event == "sent":
            self._arm.note_sent(*arguments)
        elif event == "in force":
            self._arm.checkpoints.confirm(*arguments)
        elif event == "lost":
            self._arm.fall_back(*arguments)
        elif event == "held":
            self._arm.hold_at(np.array(arguments[0]), self.steps)
        elif event == "make way":
            self._arm.make_way(*arguments)
        elif event == "decision":
            self._takeover.repeat(Decision(*arguments), self.steps)
        elif event == "extend":
            self._takeover.repeat_extension(arguments[0], arguments[1], self.steps)
        self._changed()

    def repeat(self, *decision: Any) -> None:
        """Make a decision again that a journal of format 1 holds as "plan".

        It begins with an index among the waiting goals, which is -1 for the running one.
        """
        index, begin, is_thorough, brake = decision
        if index is None:
            for lane in self._arm.lanes[:]:
                self._takeover.repeat_extension(lane.command.columns[0], brake, self.steps)
        else:
            effort = "complete" if is_thorough else "quick"
            self._takeover.repeat_by_index(index, begin, effort, brake, self.steps)
        self._changed()

    def settle(self) -> None:
        """Forget a target that has been reached. `advance` does so by itself."""
        self._arm.arrive(self.steps)
        self._changed()

    def _note(self, *event: Any) -> None:
        if self._journal:
            self._journal(*event)

    def _note_and_do(self, event: str, *arguments: Any) -> None:
        self._note(event, *arguments)
        self.replay(event, arguments)

    def _changed(self) -> None:
        self._scheduler.reckon(self.steps)
        self._look_at = 0
        self._reports.deliver()

    def _unfit_start(self) -> str | None:
        feedback, settings = self.feedback, self._settings
        return feedback.unfit_start(settings) or feedback.staleness(self.time, settings)

    def _reject(self, goal: Goal, reason: PlanningError | str) -> None:
        self._note("rejected", goal.id, str(reason))
        self._reports.send(Status(goal.id, Fate.REJECTED, str(reason), goal=goal))

    def _check_ready(self) -> Array:
        """Raise unless it takes goals now, and return the position that they start from."""
        life = self._life
        if refusal := life.lock or (life.is_silent and self._unfit_start()):
            raise PlanningError(refusal)
        if self.state is None:
            raise PlanningError("no joint state yet")
        return np.array(self.feedback.position) if life.is_silent else self.state[0]

    def _enqueue(self, moves: Sequence[Move], joins: bool | None = None) -> None:
        """`joins` says whether they are planned together with the moves that wait already."""
        self._check_ready()
        if not moves:
            return
        arm = self._arm
        command = QueueCommand.of(
            moves, self._goals + 1, arm.commands(), arm.constraints, self._settings
        )
        if self._life.obstacle:
            raise PlanningError(self._life.obstacle)
        before = arm.newest_for(command)
        waits = (
            isinstance(before, QueueCommand)
            and before in arm.waiting.commands
            and before.began is None
        )
        joins = waits and (not self._scheduler.is_being_planned(before) if joins is None else joins)
        if not joins:
            arm.waiting.check_room()
        self._take_arm()
        self._goals += len(moves)
        checked = [queued.move for queued in command.moves]
        self._note("moves", checked, self._takeover.lead, command.number, joins)
        if joins and isinstance(before, QueueCommand):
            before.moves = before.moves + command.moves
        else:
            arm.add(command, self.steps)
        self._scheduler.wake(self.steps)

    def _take_arm(self) -> None:
        if self._life.is_silent:
            self._rest(self.feedback.start(self.settings), Event.HOLD)
        elif self._life.phase is Phase.UNCONFIRMED:
            self._life.on(Event.GOAL)

    def _accept(self, goal: Goal, age: float) -> None:
        command, lead = self.check(goal, age), self._takeover.lead
        if command.is_stream:
            command.hear(
                self._arm.newest_for(command), self.steps, lead, self.period, self._arm.constraints
            )
        self._take_arm()
        self._goals = command.number = self._goals + 1
        self._note("goal", goal, age, lead, command.number)
        self._arm.add(command, self.steps)
        self._scheduler.wake(self.steps)

    def _use(self, constraints: Constraints) -> None:
        self._takeover.use(constraints)
        self._changed()

    def _use_settings(self, settings: Settings) -> None:
        self._settings, self._takeover.command_timeout = settings, settings.command_timeout
        box, before = as_box(settings.tool_box), self._arm.constraints
        if not np.array_equal(np.asarray(box), np.asarray(before.box)):
            self._use(before.changed(box=box, revision=before.revision + 1))

    def _halt(self, lane: Lane, stop: Segment) -> None:
        if self._takeover.is_ready(self.steps):
            self._takeover.halt(lane, self.steps, stop)
            self._changed()

    def _use_limits(self, limits: Limits) -> None:
        constraints = with_limits(self._arm.constraints, limits)
        self._note("limits", constraints.full)
        self._use(constraints)

    def _use_robot(self, constraints: Constraints) -> None:
        robot = constraints.robot
        assert robot and self.robot
        given = robot.settings() if robot.is_like(self.robot) else robot.keywords()
        self._note("robot", given, robot.carried_at)
        self._use(constraints)

    def _locate_tool(self) -> None:
        """Bring the model's carriers to where they are, for a new pose, or raise why it cannot."""
        if (robot := self.robot) and robot.carriers:
            timeout = self._settings.joint_state_timeout
            if unknown := self._carriers.unknown(robot, self.time, timeout):
                raise PlanningError(unknown)
            self._follow_carriers(robot, DRIFT if self.has_goals else 0.0, is_needed=True)

    def _follow_carriers(self, robot: Robot, drift: float, is_needed: bool) -> None:
        """A goal for the joints has no need of the model's place, unless its torques change."""
        if not (moved := self._carriers.moved(robot, drift)):
            return
        if numbers := [one.number for one in self._arm.commands() if one.has_poses]:
            reason = f"{moved[0]} has moved, so the tool would miss its way"
            self._note_and_do("cancel", numbers, reason)
        turn = robot.holding(self._carriers.measured).turn_from(robot) * robot.limits_torque
        if is_needed or not self.has_target or turn > TORQUE_DRIFT:
            self.set_robot(robot)

    def _stop_of(self, command: Command) -> Segment:
        """Return the stop that the joints of a command would get now."""
        arm, begin = self._arm, self._takeover.earliest(command, self.steps)
        return arm.plan(
            Command(columns=command.columns), begin, arm.constraints, self._scheduler.effort
        )

    def _resting_place(self, command: Command) -> Array:
        """Return where a stop would leave the joints of a command."""
        if self._life.is_silent:
            return np.take(self.feedback.start(self.settings), command.columns)
        table = self._stop_of(command).plan.table
        return table.at(table.duration)[0]

    def _rest(self, position: Sequence[float] | Array, event: Event) -> None:
        place = as_rows(position, "the measured", self.limits.names, self.limits.order)[0]
        self._note("rest", place.tolist(), event is Event.LET_GO)
        self._arm.rest_at(place, self.steps)
        self._life.on(event)
        self.state, self._look_at = self.timeline.at(self.time), 0
        self._scheduler.reckon(self.steps)

    def _has_braked(self) -> bool:
        """Let go of the arm, once the setpoints rest after a fault or when disabled."""
        if self.state is None or not self.is_idle or self.state[1:].any():
            return False
        self.rest_at(self.state[0], released=True)
        return True

    def _watch(self, state: Array) -> None:
        settings = self._settings
        self._check_at = self.steps + math.ceil(_CHECK_EVERY / self.period)
        self._arm.judge_stops()
        if self.robot and self._carriers.measured and not self.fault:
            try:
                self._follow_carriers(self.robot, DRIFT, is_needed=False)
            except PlanningError as error:
                self.raise_fault(f"a joint that carries the arm has moved, and {error}")
        if self._life.is_silent:
            return
        if fault := self.feedback.staleness(self.time, settings):
            self.raise_fault(fault)
        elif fault := self.feedback.lag(state[0], settings):
            self.raise_fault(f"{fault}; {self._cause_of_lag}" if self._cause_of_lag else fault)
        if (timeout := settings.command_timeout) and (
            numbers := self._arm.silent_streams(self.steps - timeout / self.period)
        ):
            self.end_stream(f"no command for {timeout:g} s", numbers)
        self._poses.walk_on()
        self._reports.deliver()
