"""Run docs/tutorial.md. As a program, this redraws the page's plots."""

import io
import os
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from mim_ros.cli.main import main

ROOT = Path(__file__).resolve().parents[1]
PAGE = (ROOT / "docs/tutorial.md").read_text()
PLOTS = ROOT / "docs/tutorial"
BLOCKS = re.findall(r"```python\n(.*?)```", PAGE, re.S)
(ROS_PROGRAM,) = [block for block in BLOCKS if "import rclpy" in block]
ROUNDING = 1 + 1e-6

pytest.importorskip("pinocchio")


def follow_the_page():
    """Run the page in the current folder, and return its variables and what it printed."""
    plt.switch_backend("agg")
    source, copy = re.search(r"^    cp (\S+) (\S+)$", PAGE, re.M).groups()
    shutil.copy(ROOT / source, copy)
    init = shlex.split(re.search(r"^    mim (init .*)$", PAGE, re.M)[1])
    assert main(init) == 0
    variables = {}
    with redirect_stdout(io.StringIO()) as output:
        exec("".join(block for block in BLOCKS if block != ROS_PROGRAM), variables)
    plt.close("all")
    return SimpleNamespace(**variables, printed=output.getvalue(), folder=Path.cwd())


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("tutorial"))
        return follow_the_page()


def assert_within_limits(positions, period, limits):
    """Judge by differences of the positions, so that a jump cannot hide."""
    for k in range(1, limits.order + 1):
        rates = np.diff(positions, k, axis=0) / period**k
        assert (np.abs(rates) <= limits.upper[k] * 1.001).all(), f"derivative {k}"


def test_it_prints_what_the_page_shows(page):
    assert page.printed == "".join(re.findall(r"```text\n(.*?)```", PAGE, re.S))


def test_its_code_draws_the_plots_that_it_shows(page):
    shown = set(re.findall(r"\]\(tutorial/(.*?)\)", PAGE))
    drawn = {path.name for path in page.folder.glob("*.png")}
    assert shown == drawn | set(re.findall(r'savefig\("(.*?)"', ROS_PROGRAM))
    assert shown == {path.name for path in PLOTS.iterdir()}


def test_a_snap_limit_turns_the_jumps_of_jerk_into_ramps(page):
    times = np.arange(0, page.smooth.duration, page.period)
    assert np.abs(np.diff(page.move.at(times)[:, 3], axis=0)).max() >= 20
    assert_within_limits(page.smooth.at(times)[:, 0], page.period, page.limits)
    for motion in (page.move, page.smooth):
        assert motion.at(motion.duration)[0] == pytest.approx([1.0, -0.5])


def test_the_goal_changes_at_full_speed_within_the_limits(page):
    assert page.states[149, 1, 0] == pytest.approx(1.0)
    assert page.states[-1, 0] == pytest.approx([0.0, 0.5], abs=1e-9)
    assert_within_limits(page.states[:, 0], page.period, page.limits)


def test_the_pause_stays_on_the_path(page):
    positions, corners = page.paused[:, 0], np.array(page.corners)
    starts, sides = corners[:-1], np.diff(corners, axis=0)
    offsets = positions[:, None] - starts
    along = np.clip((offsets * sides).sum(axis=2) / (sides**2).sum(axis=1), 0, 1)
    distances = np.linalg.norm(offsets - along[..., None] * sides, axis=2)
    assert distances.min(axis=1).max() <= 0.05 * ROUNDING
    assert (distances[249].argmin(), distances[624].argmin()) == (0, 1)  # around the corner
    assert np.abs(page.paused[600:625, 1]).max() < 1e-9
    assert positions[-1] == pytest.approx(corners[-1], abs=1e-9)
    assert_within_limits(positions, page.period, page.limits)


def test_the_tool_goes_straight_down_at_its_speed(page):
    assert np.abs(page.travel[:, :2]).max() <= 0.0005
    assert page.travel[-1] == pytest.approx([0, 0, -0.15], abs=1e-5)
    speeds = np.linalg.norm(np.diff(page.travel, axis=0), axis=1) / np.diff(page.times)
    assert 0.095 < speeds.max() <= 0.1 * 1.001
    assert_within_limits(page.joints[:, 0], page.times[1], page.config.limits)


def redraw(simulated):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        print(follow_the_page().printed, end="")
        if simulated:
            exec(ROS_PROGRAM, {})
        for path in Path(folder).glob("*.png"):  # a palette makes the files a third of the size
            small = Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE)
            small.save(PLOTS / path.name, optimize=True)


if __name__ == "__main__":
    redraw(simulated="--sim" in sys.argv)
