"""Every mode and event at random, with a delayed executor and the lockstep controller.

The judge sees what was asked, the statuses, and the positions that the controller commanded. It
shares no code with the generator. For a long run on fresh seeds:

    python test/online/mixed_storm.py FIRST_SEED COUNT
"""

import sys
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

sys.path += [str(Path(__file__).parents[2] / "benchmarks"), str(Path(__file__).parents[1])]

from delayed import Delayed  # noqa: E402
from lockstep import CYCLE, Lockstep  # noqa: E402
from stop_judge import stop_and_judge  # noqa: E402

from mim_ros import Fate, Goal, Limits, Mode, PlanningError, Waypoint  # noqa: E402

TICK, CORRIDOR = CYCLE * 1e-9, 0.01
SETTLING = 1.5  # seconds within which a lower speed or limit must hold
GROUPS = ["abc", "abc", "ab", "ab", "ba", "c", "c", "ca", "b"]


@dataclass
class Asked:
    goal: Goal
    columns: list
    cycle: int
    promised: np.ndarray | None = None  # the points to keep to, if it began at rest
    not_before: float = 0.0
    fates: list = field(default_factory=list)  # with the cycle of each


class Storm:
    def __init__(self, seed, order=None):
        self.rng = rng = np.random.default_rng(seed)
        slowest = rng.choice([3, 20, 150])
        self.executor = Delayed(lambda: rng.integers(1, slowest))
        self.settings = {"start_at_stamp": True, "independent_joints": ["c"] * (seed % 3 == 0)}
        self.loop = Lockstep(order or rng.integers(2, 6), executor=self.executor, **self.settings)
        self.generator, self.base = self.loop.generator, self.loop.limits
        self.positions, self.asked, self.faults = [self.loop.command], {}, []
        self.changes = [(0, self.base, 1.0)]

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.executor.step()
            self.loop.cycle()
            self.positions.append(self.loop.command)
            for status in self.loop.statuses:
                if asked := self.asked.get(status.goal_id):
                    asked.fates.append((status.state, len(self.positions) - 1, status.reason))
            self.loop.statuses.clear()

    def place(self, columns):
        low, high = self.generator.limits.lower[0, columns], self.generator.limits.upper[0, columns]
        return np.clip(low + (high - low) * self.rng.uniform(-0.1, 1.1, len(columns)), low, high)

    def submit(self, names, position, age=0.0, promised=None, **fields):
        goal = Goal(position, id=str(len(self.asked)), joint_names=list(names), **fields)
        columns, now = ["abc".index(name) for name in names], len(self.positions) - 1
        self.asked[goal.id] = Asked(goal, columns, now, promised, -age)
        self.generator.submit(goal, age)

    def goal(self):
        rng, names = self.rng, str(self.rng.choice(GROUPS))
        columns = ["abc".index(name) for name in names]
        kind = rng.choice(["plain"] * 3 + ["moving", "line", "path", "timed", "curve", "exact"])
        if kind == "plain":
            least, age = rng.choice([0, 0, 1.5]), -rng.choice([0, 0, 0, 0.4])
            return self.submit(names, self.place(columns), age, min_duration=least)
        if kind == "moving":
            velocity = 0.2 * rng.uniform(-1, 1, len(names))
            return self.submit(names, self.place(columns), velocity=velocity)
        if rng.random() < 0.6:
            self.faults += stop_and_judge(self)
            self.run(0.1)
        at_rest = self.generator.is_idle and not self.generator.has_target
        points = np.array([self.positions[-1][columns], *(self.place(columns) for _ in range(3))])
        if kind == "curve":
            shares = np.linspace(0, 1, 30)[:, None]
            weights = np.hstack([(1 - shares) ** 2, 2 * shares * (1 - shares), shares**2])
            points = np.clip(weights @ points[:3], points.min(axis=0), points.max(axis=0))
        else:  # some retrace themselves
            points = points[[0, 1] if kind == "line" else [0, 1, rng.choice([0, 2]), 1, 3]]
        times = np.arange(len(points)) * 0.7 * (kind == "timed")
        passed = [Waypoint(point, time=time) for point, time in zip(points, times, strict=True)]
        self.submit(
            names,
            points[-1],
            promised=points if at_rest else None,
            waypoints=passed[1:-1],
            min_duration=times[-1],
            max_deviation=CORRIDOR,
            may_slow_down=kind not in ("line", "exact"),
        )

    def stream(self):
        rng, names = self.rng, str(self.rng.choice(GROUPS))
        columns, kind = ["abc".index(name) for name in names], rng.choice(["jog", "hand", "policy"])
        begin, end, velocity = self.place(columns), self.place(columns), rng.uniform(-0.3, 0.3, 3)
        fields = {"id": f"stream {len(self.positions)}", "joint_names": list(names)}
        self.asked[fields["id"]] = Asked(Goal(mode=Mode.TRACKING), columns, len(self.positions) - 1)
        for share in np.linspace(0, 1, rng.integers(1, 12)):
            here = begin + share * (end - begin)
            ahead = [Waypoint(here, time=0.1)] * (kind == "policy")
            self.generator.submit(
                Goal(velocity=velocity[columns], mode=Mode.VELOCITY, **fields)
                if kind == "jog"
                else Goal(here, mode=Mode.TRACKING, waypoints=ahead, min_duration=0.3, **fields)
            )
            self.run(0.04)

    def set_speed(self, override):
        self.generator.set_override(override)
        self.changes.append((len(self.positions), self.generator.limits, override))

    def slider(self):
        start, end = self.generator.override, self.rng.choice([0.1, 0.3, 0.7, 1.0])
        for turn, value in enumerate(np.linspace(start, end, self.rng.integers(2, 12))):
            self.set_speed(max(value - 0.001 * (turn % 2), 0.0))
            self.run(0.03)

    def new_limits(self):
        lower, upper, rng = self.base.lower.copy(), self.base.upper.copy(), self.rng
        row, share = rng.integers(len(lower) + 1), rng.uniform(0.3, 0.9)
        if row == 0:
            upper[0] = np.minimum(upper[0], self.positions[-1] + rng.uniform(0.01, 0.6, 3))
        elif row < len(lower):
            lower[row], upper[row] = share * lower[row], share * upper[row]
        try:
            self.generator.set_limits(Limits.from_bounds(lower, upper))
        except PlanningError:
            return
        self.set_speed(self.generator.override)

    def interruption(self):
        generator, kind = self.generator, self.rng.integers(6)
        if kind == 0:
            generator.stop()
        elif kind == 1:
            self.loop.frozen = True
            self.run(0.2)
            self.loop.frozen = False
            self.run(TICK)
        elif kind == 2:
            generator.raise_fault("test") if self.rng.random() < 0.5 else generator.set_enabled(
                False
            )
            while not generator.released:
                self.run(0.1)
            generator.set_enabled(True)
            generator.reset()
        elif kind == 3:
            generator.set_time_scale(self.rng.choice([0.0, 0.3, 0.7, 1.0, 1.0]))
        else:
            self.set_speed(self.rng.choice([0.0, 0.2, 1.0, 1.0]))

    def blow(self, events):
        acts = (
            [self.goal] * 5 + [self.stream, self.slider, self.new_limits] + [self.interruption] * 3
        )
        for _ in range(events):
            acts[self.rng.integers(len(acts))]()
            self.run(self.rng.choice([0.0, 0.01, 0.1, 0.3, 0.6, 2.0]))
        self.generator.set_time_scale(1.0)
        self.set_speed(1.0)
        for _ in range(600):
            self.run(0.1)
            if self.generator.is_idle and not self.generator.has_target:
                break
        else:
            self.faults.append("it never came to rest")
        self.run(0.1)
        return self

    def judge(self):
        positions = np.array(self.positions)
        faults = [*self.faults, *self.loop.violations[:1], *limit_faults(positions, self.changes)]
        for name, asked in self.asked.items():
            faults += [f"{name}: {fault}" for fault in goal_faults(asked, self, positions)]
        if self.generator.turned_away:
            faults.append(f"the gate turned {self.generator.turned_away} plans away")
        return faults + [self.generator.fault] * bool(self.generator.fault)


def limit_faults(positions, changes):
    order, settling, stride = changes[0][1].order, round(SETTLING / TICK), 5
    allowed = np.zeros((len(positions), order + 1, 3))
    for (begin, limits, override), (end, *_) in zip(changes, [*changes[1:], [10**9]], strict=True):
        ceilings = limits.upper.copy()
        ceilings[1] *= override
        np.maximum(allowed[begin : end + settling], ceilings, out=allowed[begin : end + settling])
        held = positions[max(begin - 1, 0) : end]
        if (held > np.maximum(limits.upper[0], held[0]) + 1e-8).any():
            yield f"past a position limit after cycle {begin}"
    for k in range(1, order + 1):
        rates = abs(np.diff(positions[::stride], k, axis=0)) / (stride * TICK) ** k
        ceilings = np.maximum(allowed[::stride][: len(rates), k], allowed[::stride][k:, k])
        for index in np.flatnonzero(
            (rates > 1.001 * ceilings + 1e-9 / (stride * TICK) ** k).any(1)
        )[:1]:
            yield f"derivative {k} is past its limit at cycle {index * stride}"


def distances(positions, points):
    chords, offsets = np.diff(points, axis=0), positions[:, None] - points[:-1]
    shares = np.clip((offsets * chords).sum(-1) / ((chords**2).sum(-1) + 1e-300), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * chords, axis=-1).min(axis=1)


def goal_faults(asked, storm, positions):
    goal, states = asked.goal, [state for state, _, _ in asked.fates]
    if goal.mode != Mode.POSITION:
        if not states or states[-1] == Fate.ACCEPTED or Fate.REACHED in states:
            yield f"a stream had the statuses {states}"
        return
    if states[:-1] not in ([], [Fate.ACCEPTED]) or states[-1:] in ([], [Fate.ACCEPTED]):
        yield f"it had the statuses {states}"
        return
    fate, ended, reason = asked.fates[-1]
    rivals = [
        other.cycle
        for other in list(storm.asked.values())[list(storm.asked).index(goal.id) + 1 :]
        if set(other.columns) & set(asked.columns)
    ]
    walls = [
        limits.upper[0, asked.columns] for cycle, limits, _ in storm.changes if cycle <= ended + 1
    ]
    points = np.array([*(point.position for point in goal.waypoints), goal.position])
    is_ruled_out = len(goal.velocity) or (points > np.min(walls, axis=0)).any()
    if fate == Fate.PREEMPTED and not (rivals and rivals[0] <= ended):
        yield "it was preempted by no goal for its joints"
    if (fate == Fate.REJECTED or "no plan" in reason) and not is_ruled_out:
        yield f"it was {fate.name}: {reason}"
    own = positions[:, asked.columns]
    if fate == Fate.REACHED:
        if abs(own[asked.cycle : ended + 3] - goal.position).min(axis=0).max() > (
            1e-3 if len(goal.velocity) else 1e-8
        ):
            yield "it was reached away from its target"
        if (ended - asked.cycle + 3) * TICK < asked.not_before + goal.min_duration * (
            not goal.may_slow_down
        ):
            yield "it was reached too early"
    on_way = [
        i
        for i, name in enumerate(goal.joint_names)
        if name not in storm.settings["independent_joints"]
    ]
    if asked.promised is None or states[0] != Fate.ACCEPTED or not on_way:
        return
    # Whatever interrupts it, the joints keep to the way until another goal takes them.
    promised, own = (
        asked.promised[:, on_way],
        own[asked.cycle : (rivals or [len(own)])[0] + 1, on_way],
    )
    if (off := distances(own, promised).max()) > 1.001 * CORRIDOR:
        yield f"it left its way by {off:.4f}"
    if fate == Fate.REACHED:
        own = positions[asked.cycle : ended + 3, asked.columns][:, on_way]
        travelled, length = (
            np.linalg.norm(np.diff(p, axis=0), axis=1).sum() for p in (own, promised)
        )
        if travelled > 1.02 * length + 0.05:
            yield "it went over part of its way again"
        for point in promised:
            if not (near := np.linalg.norm(own - point, axis=1) < 1.3 * CORRIDOR).any():
                yield "it skipped a point"
                break
            own = own[near.argmax() :]


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    failed = 0
    for seed in range(first, first + count):
        if faults := Storm(seed).blow(40).judge():
            failed += 1
            print(seed, *faults, sep="\n  ", flush=True)
    print(f"{failed} of {count} storms failed")
    sys.exit(bool(failed))
