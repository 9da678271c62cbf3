import math

import numpy as np
import pytest

from mim_ros import Generator, Goal
from mim_ros.config.parameters import configure, read_parameter_file


def seven_joints(low, high):
    """Odd joints are continuous, and yet have bounds on their command interface."""
    joints = "".join(
        f"""<joint name="joint_{k}" type="{"continuous" if k % 2 else "revolute"}">
        <limit lower="-2" upper="2" velocity="1.3"/></joint>
        <ros2_control><joint name="joint_{k}"><command_interface name="position">
        <param name="min">{low}</param><param name="max">{high}</param>
        </command_interface></joint></ros2_control>"""
        for k in range(1, 8)
    )
    return f"<robot>{joints}</robot>"


@pytest.mark.parametrize("bounds", [(-math.tau, math.tau), ("{-2*pi}", "{2*pi}")])
def test_a_kinova_joint_turns_on_while_its_driver_wraps_the_angle(bounds):
    _, limits, settings = configure(read_parameter_file("kinova_gen3"), seven_joints(*bounds))
    statuses, position = [], np.array([3.0, 0, 0, 0, 0, 0, 0])
    generator = Generator(limits, 0.02, settings, statuses.append)

    def run(steps):
        nonlocal position
        for _ in range(steps):
            generator.observe([math.remainder(angle, math.tau) for angle in position])
            if (state := generator.step()) is not None:
                position = state[0].copy()

    run(20)
    for angle in (5.0, 7.0):
        generator.submit(Goal([math.remainder(angle, math.tau)], joint_names=["joint_1"]))
        run(200)
        assert position[0] == pytest.approx(angle) and statuses[-1].state.name == "REACHED"
