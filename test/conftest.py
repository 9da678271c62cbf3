import os
import re
import sys
from pathlib import Path

import pytest
from hypothesis import settings

# ROS multicasts by default; the tests stay on loopback, in a domain of their own.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# Parallel workers count on from the number of their run, so that no two share one.
_WORKER = os.getenv("PYTEST_XDIST_WORKER")
_FIRST_DOMAIN = os.getenv(
    "MIM_TEST_DOMAIN_ID", 60 + (os.getppid() if _WORKER else os.getpid()) % 36
)
os.environ["ROS_DOMAIN_ID"] = str(int(_FIRST_DOMAIN) + (int(_WORKER[2:]) % 4 if _WORKER else 0))
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
    os.environ.pop(name, None)

sys.path += [
    str(Path(__file__).parent / "online"),
    str(Path(__file__).parent / "planning"),
    str(Path(__file__).parent),
    str(Path(__file__).parents[1] / "benchmarks"),
]
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    """Skip a file that needs what no ROS distribution ships, as `colcon test` may lack it."""
    report = (yield).get_result()
    missing = report.failed and re.search(
        "No module named '(rosbags|mujoco)'", str(report.longrepr)
    )
    if missing:
        report.outcome = "skipped"
        report.longrepr = report.nodeid, 0, f"{missing[1]} is not installed"


@pytest.fixture
def write(tmp_path):
    def write(text, name="file", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return str(tmp_path / name)

    return write
