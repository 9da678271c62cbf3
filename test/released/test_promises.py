"""What was written against, or stored with, release 8e9735f. Never edit the files beside this."""

import importlib
import inspect
import json
import runpy
from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from mim_ros.cli.main import main
from mim_ros.config.parameters import PARAMETERS, configure, read_parameter_file

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "interface.json").read_text())
PRINTED = {
    "1": "phase [1.25, 1.25]",
    "2": "[1.5   1.356 1.029 1. ",
    "3": "STOPPED no command for 0.25 s\nat rest at [1. ",
    "4": " 1.  ",
    "5": "error:",
    "6": "velocity: 0.0\n",
    "7": "[1.25       0.56231056]",
}


@pytest.mark.parametrize("path", sorted(HERE.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(path, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTED[path.name[0]] in capsys.readouterr().out


def test_names_and_arguments_stay_in_their_places():
    for name, arguments in INTERFACE["arguments"].items():
        module, attributes = name.split(":")
        found = reduce(getattr, attributes.split("."), importlib.import_module(module))
        if arguments:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments, name


def test_messages_keep_their_fields():
    for file, fields in INTERFACE["messages"].items():
        lines = (HERE.parents[1] / file).read_text().splitlines()
        assert [text for line in lines if (text := line.split("#")[0].strip())] == fields


def test_parameters_keep_their_defaults():
    released = INTERFACE["parameters"]
    assert {name: PARAMETERS[name].default for name in released} == released


def test_configs_open_whole():
    values, limits, _ = configure(read_parameter_file(HERE / "config/demo.yaml"))
    assert values["output"] == "forward_position"
    assert limits.upper[:, 1].tolist() == [1.76, 2, 5, 40, 800]
    assert read_parameter_file(HERE / "config/ur5e.yaml")["max_following_error"] == 0.3


def test_a_bag_replays_whole(tmp_path, capsys):
    assert main(["replay", str(HERE / "bag"), "--csv", str(tmp_path / "out.csv")]) == 0
    printed, warnings = capsys.readouterr()
    assert "2 accepted, 2 reached" in printed and "86 recorded" in printed and not warnings
    last = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[-1, 1:8]
    assert last.tolist() == [0.3, 0.1, -0.1, -1.4, 0.1, 0.2, 0.0]
