"""The generator, its sender and the mock controller on one stepped clock, with no ROS."""

from collections import deque

import numpy as np
from storm import storm_limits

from mim_ros import Settings
from mim_ros.online.delivery.reference import Reference
from mim_ros.online.delivery.sender import Sender
from mim_ros.online.hosting.controller_watch import ControllerWatch
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.sim.controller import Judge, TrajectoryController, TrajectoryMessage, clamped
from mim_ros.sim.releases import Release

HOME, FAR = [0.0, 0.5, 0.0], [0.9, 0.8, -0.3]
PERIOD, CYCLE, EPOCH = 0.004, 2_000_000, 1_700_000_000 * 10**9


class Lockstep:
    """A `terse` controller's states hold the reference alone. Without `readable`, its parameters
    are unknown. `loses` is given each message's number, from 1, and says whether it is lost.
    """

    def __init__(
        self,
        order=4,
        delay=0.003,
        tells_scaling=True,
        executor=None,
        terse=False,
        readable=True,
        cycles_per_state=1,
        release="4.42.1",
        lead=0.02,
        **settings,
    ):
        self.limits, self.statuses, self.sent = storm_limits(order), [], []
        self.generator = HostedGenerator(
            self.limits, PERIOD, Settings(**settings), self.statuses.append, executor
        )
        self.sender = Sender(PERIOD, lead, self.clock, self.prepare)
        self.watch = ControllerWatch(
            self.generator, self.sender, shares_clock=False, is_blind=not cycles_per_state
        )
        self.release, self.sag = Release.named(release), 0.0
        self.generator.attach_sender(self.sender)
        self.controller, self.judge = TrajectoryController(np.array(HOME)), Judge(self.limits)
        if readable:
            self.watch.learn_parameters(False, self.controller.path_tolerance)
        self.now, self.delay, self.in_transit = 0, delay, deque()
        self.tells_scaling, self.terse = tells_scaling and not terse, terse
        self.frozen, self.active, self.skew, self.work = False, True, 0, 0.0
        self.loses, self.dropped = lambda number: False, 0
        self.lateness, self.cycles_per_state = lambda: 0.0, cycles_per_state
        self.blocked, self.clamp = False, (0.0, 0.0)  # the manager's velocity and position
        self.references, self.setpoints, self.violations = {}, {}, []
        self.command = self.measured = np.array(HOME)
        self.generator.observe(HOME)
        self.run(0.1)

    def clock(self):
        return self.now * 1e-9 - self.watch.lag(self.now * 1e-9)

    def prepare(self, handover):
        self.now += round(self.work * 1e9)
        stamp = EPOCH + handover.begin + round(self.watch.lag(self.now * 1e-9 + self.delay) * 1e9)
        points = TrajectoryMessage(
            0 if handover.starts_on_arrival else stamp, handover.times, handover.states
        )

        def send():
            self.sent.append(points)
            if self.loses(len(self.sent)):
                self.dropped += 1
            else:
                self.in_transit.append((self.now + self.delay * 1e9, points))

        return send

    def cycle(self):
        self.now = (self.now // CYCLE + 1) * CYCLE
        now, state = EPOCH + self.now + self.skew, None
        while self.in_transit and self.in_transit[0][0] <= self.now:
            self.controller.take(self.in_transit.popleft()[1], now)
        if self.active:
            state, command = self.controller.update(now, CYCLE, self.measured)
            self.command = clamped(command, self.command, self.clamp[0] * 0.002, self.clamp[1])
            self.measured = self.measured if self.blocked else self.command - self.sag
            self.references[self.now] = state[0]
            self.violations += self.judge.violations(self.now, self.command)
        if self.frozen:
            return
        while self.generator.steps < int(self.clock() / PERIOD + 1e-6):
            if (setpoint := self.generator.advance()) is not None:
                self.setpoints[self.generator.steps * 4_000_000] = setpoint[0]
        every = self.cycles_per_state
        if state is not None and every and self.now // CYCLE % every == 0:
            self.report(state, (now - EPOCH) * 1e-9)
        self.generator.observe(self.measured.tolist())
        self.watch.check(self.now * 1e-9)
        self.generator.update()

    def report(self, state, time):
        late, controller = self.lateness(), self.controller
        factor = self.release.scaling_factor(controller) if self.tells_scaling else None
        elapsed = self.release.time_from_start(controller) * 1e-9
        extras = () if self.terse else (elapsed, self.command)
        self.watch.observe(Reference(time + late, *state, factor, *extras), self.now * 1e-9 + late)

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

    def lose_all_for(self, seconds):
        until = self.now + seconds * 1e9
        self.loses = lambda number: self.now < until

    def fates(self):
        return [f"{status.goal_id} {status.state.name}".strip() for status in self.statuses]

    def commands(self):
        return np.array(list(self.references.values()))

    def assert_smooth(self):
        assert self.violations == []
        assert not self.generator.fault and not self.sender.late
        assert not self.generator.turned_away

    def assert_exact(self):
        self.assert_smooth()
        both = self.setpoints.keys() & self.references.keys()
        assert max(abs(self.setpoints[t] - self.references[t]).max() for t in both) < 1e-8
