"""The cost of the same control loops on Ruckig and on mim_ros.ruckig, measured in turns.

    python benchmarks/from_ruckig.py

Ruckig is given neither waypoints nor position limits, as it may send those to a server.
"""

import statistics
import time

import numpy as np
import ruckig as theirs

from mim_ros import ruckig as ours

DOFS, CYCLES, REPEATS = 7, 500, 21


def leave_alone(module, given, values):
    pass


def repeat_target(module, given, values):
    given.target_position = given.target_position


def move_target(module, given, values):
    given.target_position = values


def move_target_velocity(module, given, values):
    given.control_interface = module.ControlInterface.Velocity
    given.target_velocity = values


def move_target_with_one_off(module, given, values):
    if given.enabled[-1]:
        given.enabled = [True] * (DOFS - 1) + [False]
    given.target_position = values


def change_limit(module, given, values):
    given.max_velocity = [2.0 + values[0]] * DOFS


LOOPS = {
    "no change": leave_alone,
    "the same target, set again": repeat_target,
    "a new target position": move_target,
    "a new target velocity": move_target_velocity,
    "a new target, with one DoF disabled": move_target_with_one_off,
    "a new velocity limit": change_limit,
}


def microseconds_per_cycle(module, change, signal):
    generator = module.Ruckig(DOFS, 0.001)
    given, output = module.InputParameter(DOFS), module.OutputParameter(DOFS)
    given.max_velocity, given.max_acceleration = [2.0] * DOFS, [10.0] * DOFS
    given.max_jerk, given.target_position = [300.0] * DOFS, [2.0] * DOFS
    generator.update(given, output)
    output.pass_to_input(given)
    began = time.thread_time()
    for values in signal:
        change(module, given, values)
        generator.update(given, output)
        output.pass_to_input(given)
    return (time.thread_time() - began) / len(signal) * 1e6


def main():
    rng = np.random.default_rng(0)
    print("| each cycle has | Ruckig, µs | mim_ros, µs | ratio |\n|---|---|---|---|")
    for name, change in LOOPS.items():
        pairs = []
        for _ in range(REPEATS):
            phases = rng.uniform(0, 2 * np.pi, DOFS) + 0.003 * np.arange(CYCLES)[:, None]
            signal = np.sin(phases).tolist()
            pairs.append([microseconds_per_cycle(each, change, signal) for each in (theirs, ours)])
        rival, own = np.median(pairs, axis=0)
        ratio = statistics.median(own / rival for rival, own in pairs)
        print(f"| {name} | {rival:.2f} | {own:.2f} | {ratio:.2f} |")


if __name__ == "__main__":
    main()
