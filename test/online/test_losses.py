"""A controller that loses messages, replaces them its own way, scales time, aborts or clamps."""

import numpy as np
import pytest
from lockstep import FAR, HOME, Lockstep

from mim_ros import Fate, Goal, Limits, Mode, PlanningError, Waypoint
from mim_ros.recording.replayed import ReplayedGenerator

SLOW = Goal(FAR, min_duration=2.0, id="go")
either_state = pytest.mark.parametrize("terse", [False, True], ids=["timed", "terse"])


def run_until(loop, fate, seconds=4.0):
    for _ in range(round(seconds / 0.002)):
        if loop.statuses and loop.statuses[-1].state == fate:
            return loop.statuses[-1]
        loop.cycle()
    pytest.fail(f"no {fate.name} after {loop.fates()}")


@either_state
def test_with_every_third_message_lost_the_limits_hold_and_the_goal_is_reached(terse):
    loop, rng = Lockstep(terse=terse), np.random.default_rng(0)
    loop.loses = lambda number: number % 3 == 1
    for step in range(30):
        place = rng.uniform(loop.limits.lower[0], loop.limits.upper[0])
        goals = (
            Goal(place),
            Goal(place[1:], joint_names=["b", "c"]),
            Goal(place, mode=Mode.TRACKING),
        )
        loop.run(rng.choice([0.004, 0.02, 0.06]), goals[step % 4 % 3])
    loop.run(0.004, Goal(FAR, id="last"))
    run_until(loop, Fate.REACHED)
    assert loop.fates()[-2:] == ["last ACCEPTED", "last REACHED"] and loop.command.tolist() == FAR
    assert 0 < loop.sender.in_flight.lost <= loop.dropped
    loop.assert_smooth()


@either_state
@pytest.mark.parametrize("before", [0.0, 0.03])
def test_stopped_is_reported_only_once_the_controller_has_the_stop(terse, before):
    loop = Lockstep(terse=terse)
    loop.run(0.4, SLOW)
    loop.lose_all_for(0.06)
    loop.run(before, Goal(HOME, id="back") if before else None)
    loop.generator.stop()
    run_until(loop, Fate.STOPPED)
    loop.freeze(1.0)  # whatever it does now, it does on what it was sent
    assert loop.dropped and loop.command[0] < 0.4
    loop.assert_smooth()


@either_state
def test_a_short_move_is_not_reached_while_its_messages_are_lost(terse):
    loop = Lockstep(terse=terse)
    loop.lose_all_for(0.4)
    loop.run(0.4, Goal([1e-6, 0.5, 0.0]))
    assert loop.fates() == ["ACCEPTED"]
    run_until(loop, Fate.REACHED)
    assert loop.command[0] == 1e-6
    loop.assert_smooth()


def test_a_path_whose_pause_was_lost_stays_on_its_way():
    corner = [0.4, 0.5, 0.0]
    goal = Goal([0.4, 0.8, 0.0], waypoints=[Waypoint(corner)], may_slow_down=True)
    loop = Lockstep()
    loop.run(0.3, goal)
    for override in (0.0, 1.0):
        loop.lose_all_for(0.05)
        loop.generator.set_override(override)
        loop.run(0.2)
    run_until(loop, Fate.REACHED)
    assert loop.fates() == ["ACCEPTED", "REACHED"] and loop.dropped >= 2
    assert abs(loop.commands() - corner)[:, :2].min(axis=1).max() <= 0.01
    loop.assert_smooth()


def test_a_steady_jog_does_not_falter_on_a_controller_that_tells_no_time():
    loop = Lockstep(terse=True)
    for _ in range(50):
        loop.run(0.02, Goal(velocity=[0.2, 0.0, 0.0], mode=Mode.VELOCITY))
    assert np.diff(loop.commands()[-350:, 0]) / 0.002 == pytest.approx(0.2, abs=1e-6)
    loop.assert_exact()


@either_state
def test_a_message_that_was_only_late_lengthens_the_lead(terse):
    loop = Lockstep(delay=0.05, terse=terse)
    loop.run(0.004, Goal(FAR))
    run_until(loop, Fate.REACHED)
    assert loop.command.tolist() == FAR and loop.sender.late and loop.sender.lead > 0.02


def test_a_controller_that_takes_nothing_is_a_fault_and_never_stopped():
    loop = Lockstep()
    loop.run(0.2, Goal(FAR, min_duration=6.0, id="go"))
    loop.lose_all_for(2.3)
    loop.generator.stop()
    assert "takes none of our messages" in run_until(loop, Fate.FAULT).reason
    assert Fate.STOPPED not in [status.state for status in loop.statuses]
    loop.run(0.8)
    assert loop.generator.released and loop.command[0] < 0.6 and not loop.violations


def test_a_new_position_limit_is_refused_or_kept_though_its_stop_is_lost():
    outcomes = set()
    for wall in (0.25, 0.6):
        loop = Lockstep()
        loop.run(0.4, SLOW)
        upper = loop.limits.upper.copy()
        upper[0, 0] = wall
        loop.lose_all_for(0.15)
        try:
            loop.generator.set_limits(Limits.from_bounds(loop.limits.lower, upper))
        except PlanningError:
            outcomes.add("refused")
            continue
        outcomes.add("kept")
        assert loop.run(1.0)[0] <= wall and loop.fates()[-1] == "go STOPPED"
    assert outcomes == {"refused", "kept"}


def test_a_stop_at_rest_needs_no_controller():
    loop = Lockstep()
    loop.active = False
    loop.run(0.3)
    loop.generator.stop()
    loop.run(0.02)
    assert loop.generator.is_idle and not loop.statuses


def test_a_second_of_delayed_states_is_not_taken_for_a_wrong_clock():
    loop, rng = Lockstep(), np.random.default_rng(0)
    observe = loop.watch.observe
    loop.run(0.1, SLOW)
    loop.watch.observe = lambda state, now: observe(state, now + rng.uniform(0.045, 0.1))
    loop.run(1.0)
    loop.watch.observe = observe
    run_until(loop, Fate.REACHED)
    loop.assert_exact()


def test_without_the_controllers_state_a_message_counts_as_held():
    loop = Lockstep(cycles_per_state=0, readable=False)
    loop.run(0.3, SLOW)
    loop.generator.stop()
    assert loop.fates() == ["go ACCEPTED", "go STOPPED"]
    assert loop.run(1.0, Goal(HOME)).tolist() == HOME and loop.fates()[-1] == "REACHED"
    loop.assert_exact()


@either_state
def test_the_journal_repeats_a_run_with_losses_and_a_hold_exactly(terse):
    loop, entries, states = Lockstep(terse=terse), [], {}
    generator, advance = loop.generator, loop.generator.advance
    copy = ReplayedGenerator(loop.limits, generator.period, on_status=lambda status: None)
    copy.restore(generator.snapshot(), generator.steps)
    generator.attach_journal(lambda *event: entries.append((generator.steps, *event)))
    generator.advance = lambda: states.setdefault(generator.steps + 1, advance())
    loop.loses = lambda number: number % 2
    for goal in (Goal(FAR), Goal([0.3], joint_names=["b"]), Goal(HOME), Goal(FAR)):
        loop.run(0.15, goal)
    loop.controller.scaling = 0.0
    loop.run(0.1)
    generator.stop()
    loop.run(0.2)
    loop.controller.scaling = 1.0
    loop.run(0.5, Goal(HOME))
    assert {"lost", "held"} <= {entry[1] for entry in entries}
    for step, event, *arguments in [*entries, (generator.steps, "beat")]:
        while copy.steps < step:
            assert (copy.advance() == states[copy.steps]).all()
        copy.stop(*arguments) if event == "stop" else copy.replay(event, arguments)


@either_state
@pytest.mark.parametrize("blends", [False, True])
def test_a_probe_finds_out_what_unreadable_parameters_would_say(terse, blends):
    loop = Lockstep(terse=terse, readable=False)
    loop.controller.blends, loop.loses = blends, lambda number: number in (1, 3)
    loop.run(0.4, Goal(FAR))
    loop.run(0.004, Goal(HOME))
    if blends:
        assert loop.fates() == ["FAULT", "REJECTED"]
        assert all("allow_trajectory_replacement" in status.reason for status in loop.statuses)
        assert abs(loop.commands() - HOME).max() < 1e-11
    else:
        run_until(loop, Fate.REACHED)
        assert loop.commands()[:, 0].max() > 0.1
        loop.assert_exact()


def test_the_mock_jumps_as_lyrical_does_if_nothing_refuses():
    loop = Lockstep()
    loop.controller.blends = True
    loop.run(0.5, Goal(FAR))
    loop.run(0.02, Goal(HOME))
    assert np.diff(loop.commands()[:, 0]).min() < -0.03


@either_state
@pytest.mark.parametrize("moved", [0.0, 0.4])
def test_a_stop_at_a_scale_of_zero_holds_when_the_scale_rises(terse, moved):
    loop = Lockstep(terse=terse)
    loop.run(moved, Goal(FAR) if moved else None)
    loop.controller.scaling = 0.0
    place = loop.run(0.1, None if moved else Goal(FAR))
    loop.lose_all_for(0.05)
    loop.generator.stop()
    run_until(loop, Fate.STOPPED)
    loop.controller.scaling = 1.0
    # Without its output, the hold is on the reference, which is a cycle behind the command.
    assert loop.run(0.5) == pytest.approx(place, abs=2.0 * 0.002 if terse else 1e-11)
    loop.run(0.004, Goal(HOME))
    run_until(loop, Fate.REACHED)


@either_state
@pytest.mark.parametrize("scaling", [0.0, 0.1])
def test_a_controller_that_is_slow_from_rest_and_does_not_say_so_is_followed(terse, scaling):
    loop = Lockstep(terse=terse, tells_scaling=False)
    loop.controller.scaling, loop.loses = scaling, lambda number: number > 4
    loop.run(0.9, Goal([0.1, 0.5, 0.0]))
    loop.controller.scaling, loop.loses = 1.0, lambda number: False
    loop.run(1.5)
    assert loop.fates()[-1] == "REACHED" and loop.command[0] == 0.1


@either_state
def test_a_slowed_controller_is_stopped_only_once_it_rests(terse):
    loop = Lockstep(terse=terse)
    loop.run(0.3, Goal(FAR))
    loop.controller.scaling = 0.4
    loop.run(0.1)
    loop.generator.stop()
    run_until(loop, Fate.STOPPED)
    place, loop.controller.scaling = loop.command, 1.0
    assert loop.run(0.3) == pytest.approx(place, abs=1e-6) and place[0] < 0.8


@either_state
@pytest.mark.parametrize(("least", "most"), [(0.0, 0.008), (0.003, 0.00301)])
def test_humbles_late_stamps_are_not_taken_for_scaling(terse, least, most):
    loop, rng = (
        Lockstep(terse=terse, tells_scaling=False, cycles_per_state=10),
        np.random.default_rng(0),
    )
    loop.lateness = lambda: rng.uniform(least, most)
    for goal in (FAR, HOME, FAR):
        loop.run(0.3, Goal(goal))
        assert not loop.sender.is_scaled
    run_until(loop, Fate.REACHED)
    loop.assert_exact()


@either_state
@pytest.mark.parametrize("readable", [True, False])
@pytest.mark.parametrize("free_for", [0.004, 0.4])
def test_an_abort_on_the_path_tolerance_is_named(terse, readable, free_for):
    loop = Lockstep(terse=terse, readable=readable)
    loop.controller.path_tolerance[:] = 0.1
    loop.run(free_for, Goal(FAR))
    loop.blocked = True
    reason = run_until(loop, Fate.FAULT).reason
    assert "aborted on its path tolerance" in reason and ("constraints.a." in reason) == readable


@pytest.mark.parametrize("clamp", [(0.5, 0.0), (0.0, 0.85)], ids=["velocity", "position"])
@pytest.mark.parametrize("max_following_error", [0.0, 0.03])
def test_a_manager_that_clamps_is_named(clamp, max_following_error):
    loop = Lockstep(max_following_error=max_following_error)
    loop.clamp = clamp
    loop.run(0.004, Goal(FAR))
    assert "clamps our commands to a (enforce_command_limits)" in run_until(loop, Fate.FAULT).reason


def test_both_steps_of_a_late_message_and_its_replacement_are_counted():
    loop = Lockstep()
    loop.run(0.3, Goal(FAR))
    loop.sender.lead, loop.delay = 0.05, 0.09
    loop.run(0.01, Goal(HOME))
    loop.delay = 0.03  # the replacement is in time, but finds the controller on the late message
    loop.run(0.2)
    steps = np.flatnonzero(abs(np.diff(loop.commands()[:, 0], 2)) > 1.01 * 10 * 0.002**2)
    assert loop.sender.late == 1 + (np.diff(steps) > 2).sum() == 2


def test_states_that_are_held_up_are_not_blamed_on_the_clock():
    loop = Lockstep(cycles_per_state=50)
    observe, held = loop.watch.observe, []
    loop.run(0.1, Goal(FAR, min_duration=20.0))
    loop.watch.observe = lambda state, now: (held and observe(held.pop(), now), held.append(state))
    reason = run_until(loop, Fate.FAULT, 8.0).reason
    assert "overloaded" in reason and "clock" not in reason
