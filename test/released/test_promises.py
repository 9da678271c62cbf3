"""What was written against, or stored with, each release. Never edit the folders beside this."""

import json
import re
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import yaml
from checks import assert_stream_keeps

from mim_ros.cli.main import main
from mim_ros.config.parameters import PARAMETERS, configure, read_parameter_file
from mim_ros.recording.bags import Bag

HERE = Path(__file__).parent
FIRST, SECOND, THIRD = HERE / "8e9735f", HERE / "0e27efc", HERE / "709adef"
# Bags depend on the messages' fields, and configs on the defaults. A release lists those it added.
released_formats = pytest.mark.parametrize(
    "formats", [json.loads(path.read_text()) for path in sorted(HERE.glob("*/formats.json"))]
)
PRINTED = {
    "1": "phase [1.25, 1.25]",
    "2": "[1.5   1.356 1.029 1. ",
    "3": "STOPPED no command for 0.25 s\nat rest at [1. ",
    "4": " 1.  ",
    "5": "error:",
    "6": "velocity: 0.0\n",
    "7": "[1.25       0.56231056]",
    "8": "from the path",
    "9": "rad from the ideal motion",
    "readme": "0.789",
    "library": "1.28 (321, 4, 2)",
    "moves": "grasp REACHED",
    "from_ruckig": "1.75 [1.0, -0.5]",
    "robot_limits": "tool speed",
    "tutorial": "second REACHED\n3.6 s\n1.8 s",
    "9_policy_by_name": "'gripper.pos': 80.0",
}


@pytest.mark.parametrize("path", sorted(HERE.glob("*/examples/*.py")), ids=lambda path: path.name)
def test_example(path, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert (PRINTED.get(path.stem) or PRINTED[path.name[0]]) in capsys.readouterr().out


@pytest.mark.parametrize("path", sorted(THIRD.glob("guides/*.md")), ids=lambda path: path.name)
def test_the_code_of_a_guide(path, capsys, tmp_path, monkeypatch):
    """Each file has the Python blocks of one page, in their order."""
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    shutil.copytree(THIRD / "description", "description")
    shutil.copy("description/arm.urdf", "robot.urdf")
    assert main(["init", "robot.urdf", "-o", "arm.yaml"]) == 0
    exec("".join(re.findall(r"```python\n(.*?)```", path.read_text(), re.S)), {})
    assert PRINTED[path.stem] in capsys.readouterr().out


@released_formats
def test_messages_keep_their_fields(formats):
    for file, fields in formats["messages"].items():
        lines = (HERE.parents[1] / file).read_text().splitlines()
        assert [text for line in lines if (text := line.split("#")[0].strip())] == fields


@released_formats
def test_parameters_keep_their_defaults(formats):
    released = formats["parameters"] | {"output": "trajectory_controller"}  # see the changelog
    assert {name: PARAMETERS[name].default for name in released} == released


def test_configs_open_whole():
    values, limits, _ = configure(read_parameter_file(FIRST / "config/demo.yaml"))
    assert values["output"] == "forward_position"
    assert limits.upper[:, 1].tolist() == [1.76, 2, 5, 40, 800]
    assert read_parameter_file(FIRST / "config/ur5e.yaml")["max_following_error"] == 0.3


def test_a_config_with_the_joint_trajectory_output_drives_that_controller(write):
    text = (FIRST / "config/demo.yaml").read_text().replace("forward_position", "joint_trajectory")
    assert configure(read_parameter_file(write(text))).values["output"] == "trajectory_controller"


def test_a_bag_replays_whole(tmp_path, capsys):
    assert main(["replay", str(FIRST / "bag"), "--csv", str(tmp_path / "out.csv")]) == 0
    printed, warnings = capsys.readouterr()
    assert "2 accepted, 2 reached" in printed and "86 recorded" in printed and not warnings
    last = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[-1, 1:8]
    assert last.tolist() == [0.3, 0.1, -0.1, -1.4, 0.1, 0.2, 0.0]


@pytest.mark.parametrize(
    "path",
    sorted([*SECOND.glob("config/*.yaml"), *THIRD.glob("config/*.yaml")]),
    ids=lambda path: path.name,
)
def test_every_value_of_a_config_is_read(path):
    (node,) = yaml.safe_load(path.read_text()).values()
    assert read_parameter_file(path) == node["ros__parameters"]


def test_a_journal_of_format_1_replays_whole(tmp_path, capsys):
    """The bag has goals, new limits, a path in windows, a stream, a jog, a stop and a reset."""
    assert main(["replay", str(SECOND / "bag"), "--csv", str(tmp_path / "out.csv")]) == 0
    printed, warnings = capsys.readouterr()
    assert "7 accepted, 1 preempted, 4 reached, 1 rejected, 2 stopped" in printed
    assert "884 recorded" in printed and "warning" not in warnings.lower()
    positions = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 1:8]
    recorded = [record.decode().position for record in Bag(SECOND / "bag").read("/mim/setpoint")]
    recorded = recorded[-len(positions) :]
    # Better engines may move otherwise, but each goal begins and ends where and when it did.
    rests = np.flatnonzero(~np.diff(recorded, axis=0).any(axis=1))
    assert np.median(abs(positions[rests] - np.array(recorded)[rests])) == 0
    assert positions[-1].tolist() == [0.4, 0.1, -0.1, -1.4, 0.1, 0.2, 0.0]
    assert_stream_keeps(
        positions, configure(read_parameter_file(SECOND / "config/demo.yaml")).limits, 0.02
    )


def test_a_bag_with_moves_and_poses_replays_whole(tmp_path, capsys):
    """It has a goal, an appended queue, a new box, a stream of poses, and a stop on a line."""
    assert main(["replay", str(THIRD / "bag"), "--csv", str(tmp_path / "out.csv")]) == 0
    printed, warnings = capsys.readouterr()
    assert "7 accepted, 5 reached, 2 stopped" in printed and "566 recorded" in printed
    assert not warnings
    positions = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, 1:8]
    recorded = [record.decode().position for record in Bag(THIRD / "bag").read("/mim/setpoint")]
    assert positions[-1] == pytest.approx(recorded[-1], abs=1e-3)  # a shorter stop came before
    limits = configure(read_parameter_file(THIRD / "config/demo.yaml")).limits
    assert_stream_keeps(positions, limits, 0.02)


def test_a_program_file_runs_whole(capsys):
    assert main(["run", str(THIRD / "examples/pick_and_place.yaml")]) == 0
    printed = capsys.readouterr().out
    program = yaml.load((THIRD / "examples/pick_and_place.yaml").read_text(), yaml.BaseLoader)
    assert all(move.get("id", "move") in printed for move in program["moves"])
    assert float(printed.split("cycle time")[1].split()[0]) == pytest.approx(6.107, rel=0.01)
