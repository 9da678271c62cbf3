"""The gate is handed bad plans, as if an engine had made them. None may reach the arm."""

import numpy as np
import pytest
from checks import assert_in_corridor, assert_stream_keeps
from stepped import ARM, ARM_GOALS, CORRIDOR, CURVE, PERIOD, Stepped, limits, path

from mim_ros import Goal, Planner
from mim_ros.core.splice import join_tables, table_of, up_to
from mim_ros.online.commands.arrival import ArrivalCommand
from mim_ros.online.commands.command import Command
from mim_ros.online.plans.plan import Plan, PromisedPath

END = CURVE[-1]
THERE_AND_BACK = np.array([[0, 0], [1, 0.5], [0, 0], [1, 0.5]])


def planner(**changes):
    return Planner(limits(**changes).select([0, 1]), "phase")


def through(start, *points, promised=None, **changes):
    legs = [planner(**changes).plan(start, points[0])]
    legs += [planner(**changes).plan(*leg) for leg in zip(points, points[1:], strict=False)]
    table = table_of(join_tables(legs))
    return Plan(table, table.duration, promised=promised)


def edited(splice, edit):
    table = through(splice.state, END).table
    rows = [table.rows(axis) for axis in range(2)]
    edit(rows[1])
    return Plan(table_of(rows))


def set_entry(row, column, change):
    return lambda splice: edited(
        splice, lambda rows: rows.__setitem__((row, column), rows[row, column] + change)
    )


def cut_short(splice):
    table = through(splice.state, END).table
    return Plan(table_of([up_to(table.rows(axis), 0.5) for axis in range(2)]))


BAD_PLANS = {
    "b: the position jumps at 0.000": lambda splice: through(
        splice.state + [[0, 1e-6], [0, 0], [0, 0], [0, 0]], END
    ),
    "a: the velocity jumps at 0.000": lambda splice: through(splice.state[:1], END),
    "b: the acceleration jumps": set_entry(4, 4, 1e-4),
    "b: the position jumps": set_entry(5, 0, 1e-3),
    "b: the velocity jumps": set_entry(3, 3, np.nan),
    "would not end at zero": cut_short,
    "a: the velocity would reach 1.001": lambda splice: through(
        splice.state, END, max_velocity=1.001
    ),
    "the snap would reach": lambda splice: through(splice.state, END, max_snap=1001.0),
    "a: the position would reach 3.0001": lambda splice: through(
        splice.state, [3.0001, 1], END, max_position=4.0
    ),
    "from its goal": lambda splice: through(splice.state, END - 1e-4),
    "other joints": lambda splice: Plan(Planner(limits()).plan([0, 0, 0], [1, 1, 1])),
}


def sabotage(monkeypatch, make, times=1):
    """Let the next plans come from a faulty engine."""
    left = iter(range(times))
    for kind in (Command, ArrivalCommand):

        def engine(command, splice, constraints, honest=kind.plan):
            return (
                honest(command, splice, constraints) if next(left, None) is None else make(splice)
            )

        monkeypatch.setattr(kind, "plan", engine)


def finish(rig):
    while not rig.generator.is_idle:
        rig.run(PERIOD)
    assert_stream_keeps(np.array(rig.rows), limits(), PERIOD)
    return np.array(rig.rows)[:, :2]


@pytest.mark.parametrize("fault", BAD_PLANS)
def test_a_bad_plan_is_turned_away_and_the_last_good_one_goes_on(fault, monkeypatch):
    rig = Stepped()
    rig.run(0.5, Goal([1.0, 1.0], joint_names=ARM, id="good"))
    sabotage(monkeypatch, BAD_PLANS[fault])
    rig.generator.submit(Goal(END, joint_names=ARM, id="bad"))
    assert finish(rig)[-1].tolist() == [1.0, 1.0] and rig.generator.turned_away == 1
    assert rig.fates() == ["good ACCEPTED", "bad REJECTED", "good REACHED"]
    assert fault in rig.statuses[1].reason


@pytest.mark.parametrize(
    ("points", "plan", "fault"),
    [
        (
            CURVE,
            lambda splice: through(
                splice.state, END, promised=PromisedPath(CURVE, CORRIDOR, CORRIDOR)
            ),
            "from its path",
        ),
        (
            CURVE,
            lambda splice: through(splice.state, END, promised=PromisedPath(CURVE, 9.0, 9.0)),
            "corridor is wider",
        ),
        (CURVE, lambda splice: through(splice.state, END), "no path"),
        (
            THERE_AND_BACK,
            lambda splice: through(
                splice.state, [1, 0.5], promised=PromisedPath(THERE_AND_BACK, CORRIDOR, CORRIDOR)
            ),
            "skip point 2",
        ),
    ],
)
def test_a_plan_that_leaves_its_path_or_skips_a_point_is_turned_away(
    points, plan, fault, monkeypatch
):
    rig = Stepped()
    sabotage(monkeypatch, plan)
    assert not rig.run(0.5, path(points)).any()
    assert rig.fates() == ["arm REJECTED"] and fault in rig.statuses[0].reason


def test_a_bad_plan_for_a_running_path_ends_in_a_brake_along_it(monkeypatch):
    rig = Stepped()
    rig.run(0.8, ARM_GOALS["path"])
    sabotage(monkeypatch, lambda splice: through(splice.state, END, max_velocity=0.5))
    rig.generator.set_override(0.5)
    assert_in_corridor(finish(rig), CURVE, CORRIDOR)
    assert rig.fates() == ["arm ACCEPTED", "arm STOPPED"] and len(rig.rows) * PERIOD < 2.0
    assert "from its path" in rig.statuses[-1].reason


def test_a_resumed_path_may_not_skip_to_where_it_passes_again(monkeypatch):
    rig = Stepped()
    rig.run(0.5, path(THERE_AND_BACK))
    rig.generator.set_override(0.0)
    finish(rig)
    sabotage(monkeypatch, lambda splice: through(splice.state, [1, 0.5]))
    rig.generator.set_override(1.0)
    finish(rig)
    assert rig.fates()[-1] == "arm STOPPED" and "skip point 2" in rig.statuses[-1].reason


def test_a_stop_that_leaves_the_path_is_turned_away_and_made_again(monkeypatch):
    rig = Stepped()
    rig.run(0.8, ARM_GOALS["path"])
    sabotage(
        monkeypatch,
        lambda splice: Plan(Planner(planner().limits).plan(splice.state, [0, 2]), is_stop=True),
    )
    rig.generator.stop()
    assert_in_corridor(finish(rig), CURVE, CORRIDOR)
    assert rig.generator.turned_away == 1 and len(rig.rows) * PERIOD < 2.0


def test_a_plan_may_not_stay_over_a_lowered_limit(monkeypatch):
    rig = Stepped()
    rig.run(0.5, Goal(END, joint_names=ARM, id="arm"))
    sabotage(monkeypatch, lambda splice: through(splice.state, END))
    rig.generator.set_override(0.5)
    finish(rig)
    assert rig.fates()[-1] == "arm STOPPED" and "velocity would reach" in rig.statuses[-1].reason


@pytest.mark.parametrize("detour", [[3.2, 0], [2.0, 0]])
def test_from_beyond_a_position_limit_a_plan_may_only_come_back(detour, monkeypatch):
    rig = Stepped(start=(3.1, 0.0, 0.0))
    sabotage(
        monkeypatch, lambda splice: through(splice.state, detour, [3.05, 0], END, max_position=4)
    )
    rig.run(0.1, Goal(END, joint_names=ARM))
    assert rig.fates() == ["REJECTED"] and "position would reach" in rig.statuses[0].reason
    rig.run(3.0, Goal(END, joint_names=ARM))
    assert rig.fates()[-1] == "REACHED"
