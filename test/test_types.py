"""What a type checker sees from outside the checkout, where it needs the marker `py.typed`."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import mim_ros

PROGRAM = """
from mim_ros import Limits, Planner, ruckig

trajectory = Planner(Limits(max_velocity=1.0)).plan([0.0], [1.0])
reveal_type(trajectory.duration)
reveal_type(trajectory.at(0.5).ndim * trajectory.axes)
reveal_type(ruckig.OutputParameter(1).trajectory.at_time(0.5)[0][0])
ruckig.InputParameter(1).max_speed = [1.0]
"""


def test_the_package_is_marked_as_typed():
    assert (Path(mim_ros.__file__).parent / "py.typed").is_file()


def test_the_compiled_classes_have_types(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "packages").mkdir()
    (tmp_path / "packages/mim_ros").symlink_to(Path(mim_ros.__file__).parent)
    report = subprocess.run(
        [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "-c", PROGRAM],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(tmp_path / "packages")},
        capture_output=True,
        text=True,
    ).stdout.replace("builtins.", "")
    assert ':5: note: Revealed type is "float"' in report
    assert ':6: note: Revealed type is "int"' in report
    assert ':7: note: Revealed type is "float"' in report
    assert 'has no attribute "max_speed"' in report and "Found 1 error" in report
