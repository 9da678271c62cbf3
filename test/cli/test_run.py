import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mim_ros import Robot
from mim_ros.cli.main import main

ROOT = Path(__file__).parents[2]
URDF = ROOT / "description/arm.urdf"
START = "start: [0, 0, 0, -1.57, 0, 1.57, 0]\n"
ARM = f"config: demo.yaml\nurdf: '{URDF}'\ntool_frame: link7\n{START}"


def test_the_example_prints_its_cycle_time_and_writes_its_way(tmp_path, capsys):
    table, plot = tmp_path / "way.csv", tmp_path / "way.png"
    command = ["run", str(ROOT / "examples/pick_and_place.yaml"), "--csv", str(table)]
    assert main([*command, "--plot", str(plot)]) == 0
    printed, rows = capsys.readouterr().out, np.loadtxt(table, delimiter=",", skiprows=1)
    assert "swing over" in printed and plot.read_bytes().startswith(b"\x89PNG")
    assert float(printed.split()[-2]) == pytest.approx(rows[-1, 0], abs=1e-3)
    poses = Robot(URDF, tool="link7").pose(rows[:, 1:8])
    placed = poses[np.linalg.norm(poses[:, :3, 3] - [0.4, 0.25, 0.25], axis=1).argmin()]
    assert placed[:3, 3] == pytest.approx([0.4, 0.25, 0.25], abs=5e-4)
    turn = Rotation.from_euler("xyz", [180, 0, 225], degrees=True).as_matrix()
    assert placed[:3, :3] == pytest.approx(turn, abs=5e-3)
    before = table.read_bytes()
    assert main(command) == 2 and table.read_bytes() == before


def test_joint_moves_need_no_robot(write, capsys):
    program = write(f"{START}moves: [{{joint: [1, 0, 0, -1.57, 0, 1.57, 0], speed: 0.1}}]")
    assert main(["run", program, "--config", "demo.yaml"]) == 0
    assert 10 < float(capsys.readouterr().out.split()[-2]) < 10.5


def test_degrees_on_a_list_are_for_each_item(write, tmp_path):
    program = write(f"{START}moves: [{{joint: !degrees [2, 1, 0, !radians -1, 0, 90, 0]}}]")
    assert main(["run", program, "--config", "demo.yaml", "--csv", str(tmp_path / "a.csv")]) == 0
    end = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[-1, 1:8]
    assert end == pytest.approx([*np.radians([2, 1, 0]), -1, 0, np.pi / 2, 0])


@pytest.mark.parametrize(
    ("text", "code", "cause"),
    [
        (ARM + "moves: [{line: [0,4, 0, 0,3]}]", 2, ":5: expected 3 finite numbers"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], sped: 1}]", 2, "did you mean 'speed'"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], via: [0, 0, 0]}]", 2, "unknown key 'via'"),
        (ARM + "moves: [{arc: [0.4, 0, 0.3]}]", 2, "needs `via`"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], orientation: [0, 0, 0, 0]}]", 2, "length 0"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], rpy: [180, 0, 90]}]", 2, "is it in degrees?"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], speed: 250}]", 2, ":5: its speed is 250"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], blend: 20}]", 2, "is it in mm?"),
        (ARM + "moves: [{line: [400, 0, 300]}]", 2, "is it in mm?"),
        (ARM + "moves: [{line: [0.4, 0, 0.3], orientation_tolerance: 45}]", 2, "in degrees?"),
        (ARM + "moves: [{joint: [0, 0, 0, -90, 0, 90, 0]}]", 2, "joint4 is -90"),
        ("config: demo.yaml\nstart: [0, 0, 0, -90, 0, 90, 0]\nmoves: []", 2, "!degrees"),
        (ARM + "moves: [!degrees {joint: [0, 0, 0, -1, 0, 1, 0]}]", 2, "belongs on a number"),
        (ARM + "frame: shelf\nmoves: [{line: [0.4, 0, 0.3]}]", 2, "'shelf'"),
        (ARM + "moves: [{line: [2, 0, 0.3], id: far}]", 1, "move 0 'far': at"),
        (f"config: demo.yaml\n{START}moves: [{{line: [0.4, 0, 0.3]}}]", 2, "needs the robot"),
        (f"{START}moves: []", 2, "--config"),
    ],
)
def test_a_bad_program_is_refused_with_its_cause(write, capsys, text, code, cause):
    assert main(["run", write(text)]) == code
    assert cause in capsys.readouterr().err


def test_it_prints_the_longest_stop(capsys):
    assert main(["run", str(Path(__file__).parents[2] / "examples/pick_and_place.yaml")]) == 0
    found = re.search(r"longest stop (\S+) s .*, (\S+) mm of tool travel", capsys.readouterr().out)
    assert 0.2 < float(found[1]) < 1.0 and 50 < float(found[2]) < 500
