"""Joints that move the tool and that we do not drive: rails, torsos and mobile bases."""

from types import SimpleNamespace

import numpy as np
import pytest
from own_arm import HOME, LIMITS, PERIOD

from mim_ros import Fate, Goal, InvalidInputError, LineMove, PlanningError, Robot, Settings
from mim_ros.config.installed import shared_file
from mim_ros.online.hosting.hosted import HostedGenerator
from mim_ros.online.inputs.frames import Frames
from mim_ros.recording.replayed import ReplayedGenerator

ARM = shared_file("description/arm.urdf").read_text()
ROOT, JOINTS = Robot(ARM).root, LIMITS.names
STAMP = SimpleNamespace(sec=0, nanosec=0)


def mounted(kind, joints=JOINTS, **options):
    mount = f"""<link name="floor"/><joint name="mount" type="{kind}"><parent link="floor"/>
    <child link="{ROOT}"/><origin xyz="0 0 0.3"/><axis xyz="1 0 0"/>
    <limit lower="-2" upper="2" effort="500" velocity="1"/></joint></robot>"""
    return Robot(ARM.replace("</robot>", mount), joints, "link7", **options)


class Cell:
    def __init__(self, kind, place, **options):
        self.truth, self.place, self.statuses = mounted(kind, None), place, []
        self.generator = HostedGenerator(
            LIMITS, PERIOD, on_status=self.statuses.append, robot=mounted(kind, **options)
        )
        self.generator.observe(HOME)
        self.run(1)

    def run(self, steps, speed=0.0):
        for _ in range(steps):
            if self.place is not None:
                self.place += speed * PERIOD
                self.generator.observe([self.place], ["mount"])
            self.generator.step()

    def tool(self, shift=0.0):
        pose = self.truth.pose([self.place or 0.0, *self.generator.state[0]])
        pose[1, 3] += shift
        return pose


@pytest.mark.parametrize("kind", ["prismatic", "revolute"])
@pytest.mark.parametrize("place", [0.0005, 0.15])
@pytest.mark.parametrize("how", ["line", "poses"])
def test_the_tool_gets_to_its_pose_wherever_the_mount_is_measured(kind, place, how):
    cell = Cell(kind, place, held={"mount": -0.5})
    for _ in range(2):
        target = cell.tool(0.05)
        if how == "line":
            cell.generator.enqueue(LineMove(target))
        for _ in range(60):
            if how == "poses":
                cell.generator.track_pose(target)
            cell.run(5)
        assert cell.tool() == pytest.approx(target, abs=1e-4)
        cell.run(100, speed=-0.2)


def test_a_mount_that_is_neither_measured_nor_given_refuses_only_poses():
    cell = Cell("prismatic", None)
    cell.generator.enqueue(LineMove(cell.tool(0.05)))
    assert cell.statuses[0].state == Fate.REJECTED and "held" in cell.statuses[0].reason
    with pytest.raises(PlanningError, match="mount moves the tool"):
        cell.generator.track_twist([0.1, 0, 0, 0, 0, 0])
    cell.generator.submit(Goal(np.add(HOME, 0.01)))
    given = Cell("prismatic", None, held={"mount": 0.0})
    given.generator.enqueue(LineMove(given.tool(0.05)))
    for one in (cell, given):
        one.run(300)
        assert one.statuses[-1].state == Fate.REACHED


@pytest.mark.parametrize("kind", ["prismatic", "revolute"])
def test_a_mount_that_moves_stops_a_line_but_no_joint_goal(kind):
    cell = Cell(kind, 0.0)
    cell.generator.enqueue(LineMove(cell.tool(0.1), speed=0.1))
    cell.run(100)
    cell.run(200, speed=0.1)
    assert cell.statuses[-1].state == Fate.STOPPED and "mount" in cell.statuses[-1].reason
    cell.generator.submit(Goal(np.add(HOME, 0.3)))
    cell.run(300, speed=0.1)
    assert cell.statuses[-1].state == Fate.REACHED and not cell.generator.turned_away


def test_the_journal_repeats_the_mounts_place():
    cell, entries = Cell("prismatic", 0.1), []
    copy = ReplayedGenerator(LIMITS, PERIOD, on_status=lambda _: None, robot=mounted("prismatic"))
    copy.restore(cell.generator.snapshot(), cell.generator.steps)
    assert copy.robot.held == {"mount": 0.1}
    cell.generator.attach_journal(lambda *event: entries.append((cell.generator.steps, *event)))
    cell.run(50, speed=0.2)
    cell.generator.enqueue(LineMove(cell.tool(0.05)))
    cell.run(300)
    for step, event, *arguments in [*entries, (cell.generator.steps, "beat")]:
        while copy.steps < step:
            copy.advance()
        copy.replay(event, arguments)
    assert (copy.state == cell.generator.state).all()


@pytest.mark.parametrize("kind", ["floating", "planar"])
def test_a_frame_beyond_a_loose_joint_comes_from_tf(kind):
    robot, seen = mounted(kind), np.eye(4)
    seen[:3, 3] = -2.0, 0.0, -0.3  # the base has driven 2 m along x
    floor, base = (SimpleNamespace(frame_id=name, stamp=STAMP) for name in ("floor", ROOT))
    with pytest.raises(InvalidInputError, match="tf2_ros"):
        Frames(lambda: robot).of(floor)
    frames = Frames(lambda: robot, lambda *names: {(ROOT, "floor", 0): seen}[names])
    assert frames.of(floor).point([2.4, 0, 0.8]) == pytest.approx(
        frames.of(base).point([0.4, 0, 0.5])
    )


@pytest.mark.parametrize("rpy", [(0.3, -0.7, 2.0), (0.4, np.pi / 2, 0.1), (np.pi, 0.0, 0.0)])
def test_an_origin_may_have_a_quaternion(rpy):
    from scipy.spatial.transform import Rotation

    def arm(rotation):
        return Robot(
            f"""<robot name="r" version="1.1"><link name="a"/><link name="b"><inertial>
            <origin xyz="0.1 0.2 0" {rotation}/><mass value="2"/><inertia ixx="2" iyy="3" izz="4"/>
            </inertial></link><joint name="j" type="continuous"><parent link="a"/><child link="b"/>
            <origin xyz="0 0 1" {rotation}/><limit effort="90"/></joint></robot>"""
        )

    quaternion = " ".join(map(str, 3 * Rotation.from_euler("xyz", rpy).as_quat()))
    ours, theirs = arm(f'quat_xyzw="{quaternion}"'), arm(f'rpy="{" ".join(map(str, rpy))}"')
    assert ours.pose([0.5]) == pytest.approx(theirs.pose([0.5]), abs=1e-9)
    assert ours.torque([0.5], [1.0], [2.0]) == pytest.approx(theirs.torque([0.5], [1.0], [2.0]))
    for wrong in ('quat_xyzw="0 0 0 0"', 'quat_xyzw="0 0 1"', 'rpy="0 0 0" quat_xyzw="0 0 0 1"'):
        with pytest.raises(InvalidInputError, match="quat_xyzw"):
            arm(wrong)


@pytest.mark.parametrize("how", ["measured", "creeping", "given"])
def test_a_new_robot_does_not_hide_that_the_mount_has_moved(how):
    cell = Cell("prismatic", None if how == "given" else 0.0, held={"mount": 0.0})
    generator = cell.generator
    generator.enqueue(LineMove(cell.tool(0.1), speed=0.1))
    cell.run(20)
    if how == "given":
        generator.set_robot(generator.robot.holding({"mount": 0.2}))
    for step in range(300):
        if how != "given":
            cell.place = 0.2 if how == "measured" else 1e-4 * step
            generator.observe({"mount": cell.place})
            generator.set_robot(generator.robot.changed(payload=step % 2))
        generator.step()
    assert [status.state for status in cell.statuses] == [Fate.ACCEPTED, Fate.STOPPED]


def test_poses_need_the_mounts_state_after_a_restart_and_all_along_a_line():
    cell = Cell("prismatic", 0.1)
    generator, target = cell.generator, cell.tool(0.1)
    generator.restart("the clock jumped")
    generator.settings = Settings(joint_state_timeout=0.1)
    generator.observe(HOME)
    generator.enqueue(LineMove(target))
    generator.observe({"mount": 0.1})
    generator.enqueue(LineMove(target, speed=0.1))
    for _ in range(100):
        generator.observe(generator.step()[0])
    assert [s.state for s in cell.statuses] == [Fate.REJECTED, Fate.ACCEPTED, Fate.STOPPED]
    assert "mount" in cell.statuses[0].reason and "old" in cell.statuses[2].reason


def test_a_mount_that_tilts_the_arm_past_what_it_can_hold_is_a_fault():
    cell = Cell("revolute", 0.0, max_torque=[0.5, *[200.0] * 6])
    cell.run(1000, speed=0.4)
    assert "a joint that carries the arm has moved" in cell.generator.fault


def test_a_line_stops_for_another_tool_and_no_other_arm_is_taken():
    cell = Cell("prismatic", 0.1)
    cell.generator.enqueue(LineMove(cell.tool(0.1), speed=0.1))
    cell.run(20)
    for other in None, Robot(ARM, JOINTS, "link7"):
        with pytest.raises(InvalidInputError, match="must be a Robot|cannot change"):
            cell.generator.set_robot(other)
    cell.generator.set_robot(mounted("prismatic"))
    cell.run(20)
    assert [status.state for status in cell.statuses] == [Fate.ACCEPTED]
    cell.generator.set_robot(mounted("prismatic", tool_offset=[0.0, 0.0, 0.1]))
    assert cell.statuses[-1].state == Fate.STOPPED and "tool" in cell.statuses[-1].reason
