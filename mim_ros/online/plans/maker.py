"""An intent and the instant of its takeover in; a verified plan out."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from time import perf_counter

import numpy as np

from mim_ros.core.errors import InvalidInputError, NoPlanFoundError, PlanningError
from mim_ros.core.inputs import DERIVATIVES, Array
from mim_ros.online.goal import Mode
from mim_ros.online.intent import MAX_DURATION, Intent
from mim_ros.online.plans.along_path import (
    beside_the_others,
    plan_near_points,
    plan_through_waypoints,
)
from mim_ros.online.plans.follower import Follower
from mim_ros.online.plans.jogging import plan_jog
from mim_ros.online.plans.plan import Cut, Plan
from mim_ros.online.plans.planners import Planners
from mim_ros.online.plans.stopping import going_on, plan_stop, with_stop
from mim_ros.planning.waypoints import deviation

_FIRST_WAIT = 0.005  # seconds further along the plan in force, at which a refusal is tried again
_FIRST_WAIT_ON_PATH = 0.03  # where each try costs milliseconds
_WAIT_GROWTH = 1.6  # so that even an hour's jog is crossed in thirty tries


def _waits(cut: Cut) -> Iterator[float]:
    wait = _FIRST_WAIT_ON_PATH if cut.plan.path else _FIRST_WAIT
    while wait < cut.left:
        yield wait
        wait *= _WAIT_GROWTH
    if cut.left > 0:
        yield cut.left


class PlanMaker:
    """Plans under one set of limits, one speed override and one effort."""

    def __init__(self, planners: Planners, follower: Follower) -> None:
        self.planners, self._follower = planners, follower

    def make(self, intent: Intent, cut: Cut) -> Plan:
        began = perf_counter()
        if intent.target is None or self.planners.override == 0:
            plan = self.stop(cut)
            plan.planning_time = perf_counter() - began
            return plan  # it keeps the goal of the plan before, whose path it is on
        elif intent.jog is not None:
            plan = self._at_the_latest_from_rest(
                lambda at: plan_jog(self.planners, intent, at), cut
            )
        elif intent.mode == Mode.TRACKING:
            plan = self._track(intent, cut)
        elif intent.points is not None and not self._just_goes_there(intent, cut):
            plan = self._on_path(plan_near_points, intent, cut)
        elif intent.waypoints:
            plan = self._on_path(plan_through_waypoints, intent, cut)
        elif intent.target[1:].any() or (intent.goal and intent.goal.max_deviation):
            plan = self._checked(self._move(intent, cut), cut)
        else:
            plan = self._at_the_latest_from_rest(partial(self._move, intent), cut)
        plan.goal, plan.planning_time = intent.goal, perf_counter() - began
        return plan

    def stop(self, cut: Cut) -> Plan:
        """Return a stop. There always is one, as the plan in force ends at rest."""
        try:
            plan = self._at_the_latest_from_rest(partial(plan_stop, self.planners), cut)
        except PlanningError:
            plan = going_on(cut)
            plan.bounds = cut.plan.bounds
        plan.is_stop, plan.goal = True, cut.plan.goal
        return plan

    def _at_the_latest_from_rest(self, attempt: Callable[[Cut], Plan], cut: Cut) -> Plan:
        """Follow the plan in force until an attempt succeeds. From its end, at rest, one does."""
        try:
            return self._checked(attempt(cut), cut)
        except InvalidInputError:
            raise
        except PlanningError as error:
            refusal = error
        for wait in _waits(cut):
            try:
                return self._checked(cut.then(wait, attempt(cut.later(wait))), cut)
            except PlanningError:
                continue
        raise refusal

    def _on_path(
        self, plan: Callable[[Planners, Intent, Cut], Plan], intent: Intent, cut: Cut
    ) -> Plan:
        if cut.plan.goal is intent.goal:  # a change of speed or limits must not drop the goal
            return self._at_the_latest_from_rest(partial(plan, self.planners, intent), cut)
        return self._checked(plan(self.planners, intent, cut), cut)

    def _checked(self, plan: Plan, cut: Cut) -> Plan:
        """Whatever made a plan, it keeps the limits, or at least those of the plan before."""
        own, before = self.planners.bounds, cut.plan.bounds
        if plan.table.duration > 2 * MAX_DURATION:
            raise InvalidInputError(f"the motion would last over {2 * MAX_DURATION:g} s")
        plan.bounds = own
        if plan.is_verified or not (recovering := plan.table.excesses(own)):
            return plan
        for k, axis in plan.table.excesses(before)[:1]:
            span = [float(side[k, axis]) for side in plan.table.extrema()]
            raise NoPlanFoundError(
                f"{self.planners.limits.names[axis]}: the {DERIVATIVES[k]} would span "
                f"{span}, past its limits {before[:, k, axis].tolist()}"
            )
        plan.bounds = own.copy()
        for k, axis in recovering:
            plan.bounds[:, k, axis] = before[:, k, axis]
        return plan

    @staticmethod
    def _just_goes_there(intent: Intent, cut: Cut) -> bool:
        """A lone point that comes in motion describes no path, so nobody can have checked one."""
        assert intent.goal is not None
        is_new = cut.plan.goal is not intent.goal or cut.plan.path is None
        lone = not intent.goal.waypoints and not intent.goal.max_deviation
        return lone and is_new and bool(cut.state[1:, intent.columns].any())

    def _move(self, intent: Intent, cut: Cut) -> Plan:
        assert intent.target is not None
        state, bound = cut.state, intent.goal.max_deviation if intent.goal else 0.0
        planner, target, own = (
            self.planners.all,
            self.planners.target_of(intent.target, cut),
            state,
        )
        if intent.is_independent:
            columns = list(intent.columns)
            planner, own, target = (
                self.planners.part(columns),
                state[:, columns],
                target[:, columns],
            )
        planner = planner.with_synchronization("phase" if bound else intent.synchronization)
        least = intent.left_of(intent.min_duration, cut.now) if intent.min_duration else 0.0
        motion = planner.plan(own, target, least)
        plan = Plan(
            motion, motion.duration, motion.synchronization, deviation(motion, own[0], target[0])
        )
        if 0 < bound < plan.deviation:
            if target[1:].any():
                raise NoPlanFoundError(
                    f"the motion would stray {plan.deviation:.3g} from its straight line, "
                    f"over max_deviation {bound:g}"
                )
            path = planner.plan_path(target[:1], bound, [least] if least else None, start=own)
            plan = Plan(path, path.duration, "time", path.deviation)
        if intent.is_independent:
            plan = beside_the_others(self.planners, intent, cut, plan)
        return with_stop(self.planners, plan) if target[1:].any() else plan

    def _track(self, intent: Intent, cut: Cut) -> Plan:
        try:
            return self._checked(self._follower.plan(self.planners, intent, cut), cut)
        except PlanningError:
            return self._go_to_sample(intent, cut)

    def _go_to_sample(self, intent: Intent, cut: Cut) -> Plan:
        assert intent.target is not None
        limits = self.planners.limits
        target: Array = np.zeros_like(intent.target)
        target[0] = np.where(
            limits.locked, np.nan, np.clip(intent.target[0], limits.lower[0], limits.upper[0])
        )
        plain = Intent(target=target, synchronization="none")
        plan = self._at_the_latest_from_rest(partial(self._move, plain), cut)
        plan.arrival, plan.deviation = math.inf, math.nan
        return plan
