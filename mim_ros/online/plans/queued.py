"""The queue's plan: what is left of the running program, with the new moves appended."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mim_ros.core.errors import InfeasibleError, NoPlanFoundError, PlanningError
from mim_ros.online.goal import Goal
from mim_ros.online.plans.along_path import on_path
from mim_ros.online.plans.on_course import resume
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import braking
from mim_ros.online.requests import MovesRequest, Request
from mim_ros.planning.moves.blending import NO_BLEND, Blend, blend_between, remark_on
from mim_ros.planning.moves.program import Program, program_of, station_at
from mim_ros.planning.moves.tracing import Trace, check_in_box, name_of, trace
from mim_ros.planning.paths.engine import from_rest
from mim_ros.planning.paths.joining import joined

_WAITS = 0.0, 0.1, 0.25, 0.5  # seconds further along the running plan, at which a join is tried
_SAME_ARRIVAL = 0.03  # seconds; if two joins agree that well, neither slows down needlessly
_TOO_LATE = "it came too late to blend with the move before"


class _MoveError(InfeasibleError):
    def __init__(self, reason: str, batch: int) -> None:
        super().__init__(reason)
        self.batch = batch


def queue_at(cut: Cut, request: MovesRequest) -> Program | None:
    """Return the program that the arm is on, if that is of the request's own queue."""
    program = program_of(cut.plan.path)
    return program if program and program.queue == request.queue else None


def _new_traces(planners: Planners, request: MovesRequest, cut: Cut) -> dict[int, Trace]:
    """Trace the moves that the running program does not have, each from the end of the last."""
    old, before, traces = queue_at(cut, request), program_of(cut.plan.path), {}
    position = posture = old.traces[-1].points[-1] if old else cut.state[0]
    if before and np.array_equal(before.traces[-1].points[-1], position):
        posture = before.traces[-1].posture
    if not old and request.origin is not None and not np.array_equal(request.origin, position):
        raise NoPlanFoundError("the arm has left the way of its moves")
    # The arm may still be braking on an older program, which lacks some of the running moves.
    for queued in [*request.running, *request.moves]:
        if queued.number in traces or (old and queued.number <= old.numbers[-1]):
            continue
        name = name_of(queued.move, queued.place)
        try:
            traced = trace(queued.move, position, posture, planners.full, planners.robot, name)
            check_in_box(traced, request.box, name)
        except PlanningError as error:
            raise _MoveError(str(error), queued.batch) from None
        traces[queued.number], position, posture = traced, traced.points[-1], traced.posture
    return traces


def _program(planners: Planners, request: MovesRequest, new: dict[int, Trace], cut: Cut) -> Program:
    numbers, traces, blends, first, since = list(new), list(new.values()), list[Blend](), 0, 0.0
    if (old := queue_at(cut, request)) and cut.plan.path:
        since = station_at(cut.plan.path, cut.elapsed)
        # The move before the running one stays, as the arm may be in the blend between them.
        first = max(min(int(since / 2), old.first + len(old.traces) - 1) - 1, old.first)
        kept = slice(first - old.first, None)
        numbers, traces = [*old.numbers[kept], *numbers], [*old.traces[kept], *traces]
        blends += old.blends[kept]
    remarks = {}
    for index in range(len(blends), len(traces) - 1):
        blend = blend_between(*traces[index : index + 2])
        remark, is_new = remark_on(traces[index], blend), numbers[index] in new
        if blend.radius and since >= 2 * (first + index) + blend.leaves:
            blend, remarks[numbers[index + 1]] = NO_BLEND, _TOO_LATE
        elif remark:
            remarks[numbers[index + (not is_new)]] = (
                remark if is_new else f"the move before: {remark}"
            )
        blends.append(blend)
    program = Program(traces, blends, planners.robot, first, since, cut.state[0])
    program.queue, program.numbers, program.remarks = request.queue, numbers, remarks
    return program


def _joined(planners: Planners, program: Program, cut: Cut) -> Plan | None:
    route, stop = program.route(planners.full), braking(planners, cut).plan.table
    with suppress(PlanningError):
        path = joined(route, cut.state, stop, planners.allowance, planners.time_scale, cut.bounds)
        if path and program.keeps_speeds(path):
            planners.check_limits(plan := on_path(path), cut)
            return plan
    return None


def plan_queue(planners: Planners, request: MovesRequest, cut: Cut) -> Plan:
    if cut.plan.number == request.number and cut.plan.path:
        plan = resume(planners, cut)
        if not cut.plan.path.route.program.keeps_speeds(plan.path):
            raise NoPlanFoundError("it would pass the speed of its move")
        return plan
    new, stop, seconds = _new_traces(planners, request, cut), cut, 0.0
    if cut.state[1:].any():
        # In a bend, the arm can only join another course by slowing. A little later it may not.
        plans: list[Plan] = []
        for wait in (wait for wait in _WAITS if wait < cut.left):
            program = _program(planners, request, new, later := cut.later(wait))
            if plans and _TOO_LATE in program.remarks.values():
                break
            if joining := _joined(planners, program, later):
                plans.append(cut.then(wait, joining))
                if len(plans) > 1 and abs(plans[-1].arrival - plans[-2].arrival) < _SAME_ARRIVAL:
                    break
        if plans:
            return min(plans, key=lambda plan: plan.arrival)
        stop = braking(planners, cut)
        seconds = stop.left
    rest = stop.later(seconds)
    route = _program(planners, request, new, rest).route(planners.full)
    path = from_rest(route, rest.state[0], planners.allowance, planners.time_scale)
    return stop.then(seconds, on_path(path))


def passing_time(plan: Plan, queue: int, number: int) -> float:
    """Return when a plan passes the end of a queued move; infinity if it does not."""
    if cut := plan.lead_in:
        time = max(passing_time(cut.plan, queue, number) - cut.elapsed, 0.0)
        if plan.sequel is None or time <= plan.lead_time:
            return time
        return plan.lead_time + passing_time(plan.sequel, queue, number)
    program = program_of(plan.path)
    if not (plan.path and program and program.queue == queue) or number > program.numbers[-1]:
        return np.inf
    return program.passing_time(plan.path, number)


def as_seen_by(identity: Hashable, request: Request, plan: Plan) -> Plan:
    """Return a plan with the arrival and the remark of one of its request's goals."""
    program = program_of(plan.own_part.path)
    if not (isinstance(request, MovesRequest) and isinstance(identity, int) and program):
        return plan
    arrival = passing_time(plan, request.queue, identity)
    return replace(plan, arrival=arrival, remark=program.remarks.get(identity, ""))


def carry_on(request: MovesRequest, replaced: list[Request], plan: Plan) -> None:
    """Give a request that takes over the moves of its queue that are yet to be reached."""
    for before in replaced:
        if isinstance(before, MovesRequest) and before.queue == request.queue:
            request.origin = before.origin
    if request.moves is not request.running:
        request.running += request.moves
        request.moves = request.running
    if request.origin is None:
        request.origin = plan.table.at(0.0)[0]


def faulty_batch(request: MovesRequest, error: PlanningError) -> list[Goal]:
    """Take the batch that is to blame out of a request, unless that is all of it."""
    faulty = [one for one in request.moves if one.batch == getattr(error, "batch", None)]
    if len(faulty) == len(request.moves) or request.moves is request.running:
        return []
    request.moves = [one for one in request.moves if one.batch != getattr(error, "batch", None)]
    return [one.goal for one in faulty]
