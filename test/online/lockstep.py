"""The generator, its courier and the mock controller on one stepped clock, with no ROS."""

from collections import deque

import numpy as np
from storm import storm_limits

from mim_ros import Generator, Settings
from mim_ros.online.controller_watch import ControllerWatch, Reference
from mim_ros.online.delivery.courier import Courier
from mim_ros.sim.controller import Judge, Points, TrajectoryController

HOME, FAR = [0.0, 0.5, 0.0], [0.9, 0.8, -0.3]
PERIOD, CYCLE, EPOCH = 0.004, 2_000_000, 1_700_000_000 * 10**9


class Lockstep:
    def __init__(self, order=4, delay=0.003, tells_scaling=True, executor=None, **settings):
        self.limits, self.statuses, self.sent = storm_limits(order), [], []
        self.generator = Generator(
            self.limits, PERIOD, Settings(**settings), self.statuses.append, executor
        )
        self.courier = Courier(PERIOD, 0.02, self.clock, self.prepare)
        self.watch = ControllerWatch(self.generator, self.courier, shares_clock=False)
        self.generator.attach_courier(self.courier)
        self.controller, self.judge = TrajectoryController(np.array(HOME)), Judge(self.limits)
        self.now, self.delay, self.tells_scaling, self.in_transit = 0, delay, tells_scaling, deque()
        self.frozen, self.active, self.skew, self.work = False, True, 0, 0.0
        self.references, self.setpoints, self.violations = {}, {}, []
        self.command = np.array(HOME)
        self.generator.observe(HOME)
        self.run(0.1)

    def clock(self):
        return self.now * 1e-9 - self.watch.lag(self.now * 1e-9)

    def prepare(self, handover):
        self.now += round(self.work * 1e9)
        stamp = EPOCH + handover.begin + round(self.watch.lag(self.now * 1e-9 + self.delay) * 1e9)
        points = Points(stamp, handover.times, handover.states)
        return lambda: (
            self.sent.append(points),
            self.in_transit.append((self.now + self.delay * 1e9, points)),
        )

    def cycle(self):
        self.now = (self.now // CYCLE + 1) * CYCLE
        now, state = EPOCH + self.now + self.skew, None
        while self.in_transit and self.in_transit[0][0] <= self.now:
            self.controller.take(self.in_transit.popleft()[1], now)
        if self.active:
            state, self.command = self.controller.update(now, CYCLE, self.command)
            self.references[self.now] = state[0]
            self.violations += self.judge.violations(self.now, self.command)
        if self.frozen:
            return
        while self.generator.steps < int(self.clock() / PERIOD + 1e-6):
            if (setpoint := self.generator.advance()) is not None:
                self.setpoints[self.generator.steps * 4_000_000] = setpoint[0]
        if state is not None:
            factor = self.controller.scaling if self.tells_scaling else None
            self.watch.observe(Reference((now - EPOCH) * 1e-9, *state, factor), self.now * 1e-9)
        self.generator.observe(self.command.tolist())
        self.watch.check(self.now * 1e-9)
        self.generator.update()

    def run(self, seconds, goal=None):
        if goal:
            self.generator.submit(goal)
        for _ in range(round(seconds * 1e9 / CYCLE)):
            self.cycle()
        return self.command

    def freeze(self, seconds):
        self.frozen = True
        self.run(seconds)
        self.frozen = False

    def fates(self):
        return [f"{status.goal_id} {status.state.name}".strip() for status in self.statuses]

    def commands(self):
        return np.array(list(self.references.values()))

    def assert_exact(self):
        assert self.violations == []
        both = self.setpoints.keys() & self.references.keys()
        assert max(abs(self.setpoints[t] - self.references[t]).max() for t in both) < 1e-8
        assert not self.generator.fault and not self.courier.late
