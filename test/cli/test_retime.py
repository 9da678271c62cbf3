import json
import math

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
    "a row of units": table("t,hip,knee\n[ms],rad,-", [(1e3 * t, h, k) for t, h, k in ROWS]),
    "an uptime": table("timestamp,hip,knee", [(t + 4029.5, h, k) for t, h, k in ROWS]),
    "a clock before zero": table("t_ms,hip,knee", [(1e3 * t - 500, h, k) for t, h, k in ROWS]),
    "an action goal": yaml.safe_dump({"header": {"seq": 0}, "goal": {"trajectory": MESSAGE}}),
    "a sent goal": "Waiting for an action server to become available...\nSending goal:\n     "
    + yaml.safe_dump({"trajectory": MESSAGE})
    + "\nGoal accepted with ID: 1f\n\nResult:\n    error_code: 0\nerror_string: ''\n",
    "a display trajectory": yaml.safe_dump(
        {
            "trajectory": [{"joint_trajectory": MESSAGE, "multi_dof": {"points": []}}],
            "trajectory_start": {"joint_state": {"name": ["hip"], "position": [1.0]}},
        }
    ),
    "records": json.dumps([{"knee": k, "t": t, "hip": h} for t, h, k in ROWS]),
    "named lists": json.dumps(
        {"joint_names": ["knee", "hip"], "points": [{"time": t, "q": [k, h]} for t, h, k in ROWS]}
    ),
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


def test_a_bare_list_of_points_is_in_the_order_of_the_limits(retime):
    assert retime(json.dumps([row[1:] for row in ROWS]))[1].startswith(
        retime(PLAIN, "--ignore-times")[1]
    )
    assert retime(json.dumps(MESSAGE["points"]))[1].startswith(retime(PLAIN)[1])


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
        ("\n0.0,", "\n1700000000000,", "--time-unit"),
    ],
)
def test_bad_input_is_named(retime, old, new, cause):
    code, printed = retime(PLAIN.replace(old, new))
    assert code and cause in printed


def test_columns_are_chosen_by_title_stem_or_number(retime):
    rows = [f"{1e3 * t + 77},ok,{h},{k},{-k},{-h}" for t, h, k in ROWS]
    titled = "\n".join(["clock,state,cmd_0,cmd_1,other (A),more", *rows])
    timing = "--time-unit", "ms", "--time-column"
    for text, columns, time in (
        (titled, "cmd", "clock"),
        (titled, "cmd_0,cmd_1", "1"),
        ("\n".join(rows), "3,4", "1"),
    ):
        code, printed = retime(text, "--columns", columns, *timing, time)
        assert code == 0 and printed.startswith(retime(PLAIN)[1]) and "for knee" in printed
    assert "--columns" in retime(titled)[1]
    assert ":1: 'n/a' is not" in retime("n/a,0.5\n0.1,0.6\n0.2,0.7", "--columns", "1,2")[1]
    assert "did you mean 'cmd_0'" in retime(titled, "--columns", "cdm_0")[1]


def test_a_ur_log_goes_to_the_joints_by_their_names(write, tmp_path):
    joints = ["elbow", "shoulder_lift", "shoulder_pan", "wrist_1", "wrist_2", "wrist_3"]
    limits = {f"{name}_joint": {"max_velocity": 9, "max_acceleration": 9} for name in joints}
    titles = [f"{stem}_{k}" for stem in ("target_q", "actual_q", "actual_qd") for k in range(6)]
    rows = [(4029.5 + t, *[9] * 6, *(t * k for k in range(6)), *[9] * 6) for t in (0, 1)]
    log = write(table(" ".join(["timestamp", *titles]), rows, " "), "log.csv")
    files = [log, write(json.dumps({"joint_limits": limits}), "limits.json")]
    assert main(["retime", *files, "--csv", str(tmp_path / "out.csv")]) == 0
    time, *positions = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[-1, :7]
    assert positions == [2, 1, 0, 3, 4, 5] and time < 3


def test_the_parts_of_a_display_trajectory_follow_each_other(retime, tmp_path):
    def part(joint, *positions):
        points = [{"positions": [p], "time_from_start": 2 * k} for k, p in enumerate(positions)]
        return {"joint_trajectory": {"joint_names": [joint], "points": points}}

    text = yaml.safe_dump({"trajectory": [part("hip", 0, 1), part("knee", 0.5, 0)]})
    assert retime(text, "--csv", tmp_path / "out.csv")[0] == 0
    time, hip, knee = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, :3].T
    assert (hip[0], knee[0], hip[-1], knee[-1]) == (0, 0.5, 1, 0) and 4 <= time[-1] < 5
    assert hip[knee < 0.45].min() > 0.98


@pytest.mark.parametrize("factor", [2, 100])
def test_a_demonstration_is_sped_up_and_keeps_its_pause(retime, tmp_path, factor):
    times = np.arange(451) / 50  # 4 s out, a pause of 1 s, and 4 s on
    hip = sum(0.25 * (1 - np.cos(np.pi * np.clip((times - begin) / 4, 0, 1))) for begin in (0, 5))
    hip += np.random.default_rng(0).uniform(-5e-4, 5e-4, len(times))
    text = table("time,hip", np.transpose([times, hip]).tolist())
    code, printed = retime(text, "--speed-up", factor, "--csv", tmp_path / "out.csv")
    time, hip = np.loadtxt(tmp_path / "out.csv", delimiter=",", skiprows=1)[:, :2].T
    assert code == 0 and np.ptp(time[abs(hip - 0.5) < 0.012]) >= 1
    assert time[-1] < {2: 6.5, 100: 4.5}[factor], printed


@pytest.mark.parametrize("flags", [(), ("--degrees",)])
def test_a_titles_unit_is_converted_once(retime, flags):
    text = table("time,hip [deg],knee [mm]", [(t, math.degrees(h), 1e3 * k) for t, h, k in ROWS])
    assert retime(text, *flags) == retime(PLAIN)


def test_two_positions_at_one_time_are_noted(retime):
    assert "point 2 has the time of the one before" in retime(PLAIN.replace("1.0,", "0.5,"))[1]
