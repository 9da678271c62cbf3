"""Bursts, backlogs and early goals: each command runs in its turn, or gets a reason."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from rclpy.qos import QoSProfile
from rig import FAR, JOINTS, NEAR
from sensor_msgs.msg import JointState
from std_srvs.srv import SetBool, Trigger
from test_actions import connect
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from mim_ros.action import Move, RunMoves
from mim_ros.msg import Goal, MoveItem, MoveList, Status
from mim_ros.sim.processes import child

DEEP = QoSProfile(depth=200)


@pytest.fixture
def stalled(monkeypatch, tmp_path):
    """What is sent in this context waits in the node's DDS, and the node finds it all at once."""
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "stalling"), prepend=os.pathsep)
    monkeypatch.setenv("MIM_TEST_STALL_FILE", str(flag := tmp_path / "stalled"))

    @contextmanager
    def stalled(rig):
        rig.node.send_signal(signal.SIGUSR1)
        rig.wait(flag.exists, "the stall")
        try:
            yield
            rig.wait_for_cycles(10)
        finally:
            flag.unlink()

    return stalled


def step_to(rig, place, name):
    return MoveList(moves=[MoveItem(id=name, position=[place, *rig.setpoints[0].position[1:]])])


def run_lists(rig, lists, gap=0):
    client = ActionClient(rig, RunMoves, "mim/run_moves", goal_service_qos_profile=DEEP)
    rig.wait(client.server_is_ready, "the action")
    rig.wait_until_listening()
    answers = []
    for one in lists:
        answers.append(client.send_goal_async(RunMoves.Goal(program=one)))
        rig.wait_for_cycles(gap)
    return [rig.result(rig.result(answer).get_result_async()).result for answer in answers]


def test_every_list_of_a_burst_runs_in_its_turn(start):
    rig = start()
    names = [f"m{index}" for index in range(40)]
    results = run_lists(rig, [step_to(rig, 1e-4 * (k + 1), name) for k, name in enumerate(names)])
    assert [result.status.state for result in results] == [Status.REACHED] * 40
    rig.status(names[-1], Status.REACHED)
    assert [s.goal_id for s in rig.statuses if s.state == Status.REACHED][-40:] == names


@pytest.mark.parametrize("gap", [0, 3])
@pytest.mark.parametrize("flaw", ["beyond a limit", "unreadable"])
def test_lists_behind_a_rejected_one_do_not_run_and_the_next_try_does(start, flaw, gap):
    rig = start()
    lists = [step_to(rig, 0.01 * (k + 1), f"m{k}") for k in range(12)]
    lists[3].moves[0].position[0], lists[3].moves[0].kind = 99.0, 9 * (flaw == "unreadable")
    results = run_lists(rig, lists, gap)
    assert [r.status.state for r in results] == [Status.REACHED] * 3 + [Status.REJECTED] * 9
    assert all("behind" in result.status.reason for result in results[4:])
    assert [result.status.goal_id for result in results] == [f"m{k}" for k in range(12)]
    assert rig.stream()[:, 0, 0].max() == pytest.approx(0.03)
    assert run_lists(rig, lists[4:5])[0].status.state == Status.REACHED


def test_an_empty_trajectory_stops_the_arm_from_within_any_backlog(start, stalled):
    rig = start()
    paths = rig.publisher(JointTrajectory, "mim/joint_trajectory")
    rig.send("go", FAR, min_duration=20.0)
    faulty = JointTrajectory(joint_names=["x"], points=[JointTrajectoryPoint(positions=[0.0])])
    with stalled(rig):
        for message in (*[faulty] * 30, JointTrajectory(), *[faulty] * 60):
            paths.publish(message)
    rig.call(SetBool, "mim/enable", data=True)  # which drops all but the newest few goals
    rig.status("go", Status.STOPPED)


@pytest.mark.parametrize("how", ["stop", "empty trajectory"])
def test_no_action_that_came_before_a_stop_runs_after_it(start, stalled, how):
    rig = start()
    client = ActionClient(rig, RunMoves, "mim/run_moves", goal_service_qos_profile=DEEP)
    stop, paths = (
        rig.create_client(Trigger, "mim/stop"),
        rig.publisher(JointTrajectory, "mim/joint_trajectory"),
    )
    rig.wait(lambda: client.server_is_ready() and stop.service_is_ready(), "the servers")
    rig.wait_until_listening()
    with stalled(rig):
        programs = [step_to(rig, 0.5 + 0.01 * k, f"m{k}") for k in range(10)]
        answers = [client.send_goal_async(RunMoves.Goal(program=one)) for one in programs]
        rig.wait_for_cycles(10)
        stop.call_async(Trigger.Request()) if how == "stop" else paths.publish(JointTrajectory())
    results = [rig.result(rig.result(answer).get_result_async()).result for answer in answers]
    assert [result.status.state for result in results] == [Status.STOPPED] * 10


def test_each_list_that_a_stop_drops_gets_a_status(start, stalled):
    rig = start()
    lists, stop = rig.publisher(MoveList, "mim/enqueue"), rig.create_client(Trigger, "mim/stop")
    rig.wait(stop.service_is_ready, "the service")
    rig.wait_until_listening()
    with stalled(rig):
        for k in range(60):
            lists.publish(step_to(rig, 0.5 + 0.01 * k, f"m{k}"))
        rig.wait_for_cycles(25)
        stop.call_async(Trigger.Request())
    for k in range(60):
        rig.status(f"m{k}", Status.STOPPED)


def test_a_goal_sent_before_a_reset_does_not_run_after_it(start, stalled):
    rig = start("max_following_error:=0.05")
    rig.call(SetBool, "mock_arm/protective_stop", data=True)
    rig.send("go", FAR, Status.FAULT)
    rig.wait_for_still_arm()
    rig.call(SetBool, "mock_arm/activate", data=True)
    rig.call(SetBool, "mock_arm/protective_stop", data=False)
    rig.wait_for_still_arm()
    reset = rig.create_client(Trigger, "mim/reset")
    rig.wait(reset.service_is_ready, "the service")
    rig.wait_until_listening()
    with stalled(rig):
        for number in range(60):
            rig.goals.publish(Goal(id=str(number), position=NEAR))
        rig.wait_for_cycles(25)
        answer = reset.call_async(Trigger.Request())
    assert rig.result(answer).success
    assert "latched" in rig.status("59", Status.REJECTED, Status.ACCEPTED).reason


def test_goals_sent_before_the_arm_is_there_wait_for_it_unless_a_stop_comes(start):
    rig = start("max_goal_age:=60.0", arm=False)
    send, _ = connect(rig, Move, "mim/move")
    stopped, cancelled = send(goal=Goal(position=FAR)), send(goal=Goal(position=FAR))
    cancelled.cancel_goal_async()
    assert rig.result(cancelled.get_result_async()).status == GoalStatus.STATUS_CANCELED
    rig.call(Trigger, "mim/stop")
    assert rig.result(stopped.get_result_async()).status == GoalStatus.STATUS_ABORTED
    rig.goals.publish(Goal(id="wrist", position=[0.1], joint_names=JOINTS[6:]))
    rig.goals.publish(Goal(id="jog", velocity=[0.1] * 7, mode=Goal.VELOCITY))
    rig.status("jog", Status.REJECTED)
    early = send(goal=Goal(position=NEAR[:6], joint_names=JOINTS[:6]))
    with child("sim.mock_arm", *rig.node.args[4:]):
        assert rig.result(early.get_result_async()).status == GoalStatus.STATUS_SUCCEEDED
        rig.status("wrist", Status.REACHED)


@pytest.mark.parametrize(
    ("output", "listens", "remedy"),
    [
        ("trajectory_controller", False, "command_topic"),
        ("forward_position", False, "command_topic"),
        ("joint_trajectory", True, "controller_state_topic"),
    ],
)
def test_a_goal_that_could_not_reach_an_arm_is_refused(start, output, listens, remedy):
    rig = start(f"output:={output}", "max_goal_age:=0.1", arm=False)
    states = rig.publisher(JointState, "joint_states")
    rig.create_timer(0.01, lambda: states.publish(JointState(name=JOINTS, position=NEAR)))
    if listens:
        rig.listen(JointTrajectory, "joint_trajectory_controller/joint_trajectory")
    rig.connect()
    rig.wait(lambda: rig.setpoints, "the start")
    rig.diagnosis(remedy)
    assert remedy in rig.send("go", FAR, Status.REJECTED).reason


def test_driving_blind_is_a_choice(start):
    rig = start("controller_state_topic:=none")
    rig.diagnosis("blind")
    rig.send("go", NEAR, Status.REACHED)
    rig.wait_for_arm(NEAR)


def test_a_release_that_leaves_its_factor_at_zero_brakes_within_the_limits(start):
    rig = start("release:=4.38.0")
    rig.send("go", FAR)
    rig.wait(lambda: rig.measured[0] > 0.3, "speed")
    rig.call(Trigger, "mim/stop")
    rig.status("go", Status.STOPPED)
    rig.wait_for_still_arm()
    rig.assert_smooth()


def test_a_paused_goal_outlasts_the_controllers_timeout(start):
    rig = start("cmd_timeout:=0.2", "sag:=0.001")
    rig.send("go", FAR, max_deviation=0.01)
    rig.wait_for_speed()
    rig.change(time_scale=0.0)
    rig.wait_for_still_arm()
    rig.wait_for_cycles(100)
    rig.change(time_scale=1.0)
    assert rig.status("go", Status.REACHED, Status.STOPPED).state == Status.REACHED


@pytest.mark.parametrize("how", ["cancel", "stop", "stop, and a goal for the wrist"])
@pytest.mark.parametrize("action", ["move", "run_moves"])
def test_an_action_that_is_cut_short_gives_its_result_when_the_arm_rests(start, action, how):
    rig = start()
    if action == "move":
        goal = connect(rig, Move, "mim/move")[0](goal=Goal(position=FAR))
    else:
        goal = connect(rig, RunMoves, "mim/run_moves")[0](program=step_to(rig, 2.5, "far"))
    rig.wait_for_speed()
    goal.cancel_goal_async() if how == "cancel" else rig.call(Trigger, "mim/stop")
    if "wrist" in how:
        rig.goals.publish(Goal(position=[0.5], joint_names=JOINTS[6:]))
    status = rig.result(goal.get_result_async()).result.status
    rig.wait_for_still_arm()
    times = [(m.header.stamp.sec, m.header.stamp.nanosec) for m in rig.commanded]
    last_move = np.flatnonzero(np.diff(rig.commands()[1][:, 0]))[-1]
    assert status.state == Status.STOPPED
    assert (status.header.stamp.sec, status.header.stamp.nanosec) >= times[last_move - 2]
