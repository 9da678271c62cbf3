import json

import numpy as np
import pytest
import yaml

from mim_ros.cli.main import main

ROWS = [(0.0, 0.0, 0.0), (0.5, 0.25, -0.125), (1.0, 0.75, 0.5), (2.5, 1.5, 0.625)]
LIMITS = """joint_limits:
  hip: {max_velocity: 2, max_acceleration: 8, max_jerk: 60, min_position: -2, max_position: 2}
  knee: {max_velocity: 1, max_acceleration: 5, max_jerk: 40}
"""
MESSAGE = {
    "joint_names": ["hip", "knee"],
    "points": [
        {"positions": p, "time_from_start": {"sec": int(t), "nanosec": int(t % 1 * 1e9)}}
        for t, *p in ROWS
    ],
}


def table(head, rows, mark=","):
    return "\n".join([head, *(mark.join(map(repr, row)) for row in rows)])


PLAIN = table("time,hip,knee", ROWS)
SPELLINGS = {
    "semicolons and decimal commas": table("time;hip;knee", ROWS, ";").replace(".", ","),
    "a title and Windows' line ends": f"\ufeffPick, take 2\n\n{PLAIN}\n\n".replace("\n", "\r\n"),
    "another order": table("Knee\tHip (rad)\tt [ms]", [(k, h, 1e3 * t) for t, h, k in ROWS], "\t"),
    "echo": yaml.safe_dump(MESSAGE) + "---\n",
    "json": json.dumps(MESSAGE),
}


@pytest.fixture
def retime(write, capsys):
    def retime(text, *flags):
        code = main(["retime", write(text, "path"), write(LIMITS, "limits"), *map(str, flags)])
        return code, "".join(capsys.readouterr())

    return retime


def test_it_writes_samples_and_a_plot(retime, tmp_path):
    code, printed = retime(PLAIN, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png")
    *_, duration, _, _, deviation = printed.split()
    assert code == 0 and 2.5 <= float(duration) < 4 and float(deviation) <= 0.01
    assert np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[-1, 1:3].tolist() == [
        1.5,
        0.625,
    ]
    assert (tmp_path / "a.png").stat().st_size
    assert retime(PLAIN, "--csv", tmp_path / "a.csv")[0] == 2


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_motion(retime, spelling):
    assert retime(SPELLINGS[spelling]) == retime(PLAIN)


def test_degrees_need_their_flag(retime):
    text = table("time,hip,knee", [(t, *np.degrees(row).tolist()) for t, *row in ROWS])
    assert retime(text, "--degrees") == retime(PLAIN) and "--degrees" in retime(text)[1]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.25", "nan", ":3"),
        (",-0.125", "", ":3: has 2 values"),
        ("1.0,", "0.1,", "point 2"),
        ("0.75", "2.1", "point 2"),
        ("0.5,0.25", "#N/A,0.25", "'#N/A' is not a number"),
        ("knee", "kne", "did you mean"),
    ],
)
def test_bad_input_is_named(retime, old, new, cause):
    code, printed = retime(PLAIN.replace(old, new))
    assert code and cause in printed
