import subprocess

from rcl_interfaces.srv import DescribeParameters
from rig import CONFIG

from mim_ros.config.parameters import PARAMETERS
from mim_ros.sim.processes import child


def test_numeric_parameters_declare_their_ranges(start):
    rig = start(arm=False)
    numbers = {name: entry for name, entry in PARAMETERS.items() if type(entry.default) is float}
    reply = rig.call(DescribeParameters, "mim/describe_parameters", names=list(numbers))
    declared = [descriptor.floating_point_range[0] for descriptor in reply.descriptors]
    assert [(r.from_value, r.to_value) for r in declared] == [e.range for e in numbers.values()]
    assert rig.change(speed_override=1).successful
    assert not rig.change(speed_override=2).successful
    assert not rig.change(speed_override=1.5).successful


def test_a_value_outside_its_range_stops_the_start_with_one_line():
    arguments = "--params-file", str(CONFIG), "-p", "speed_override:=1.5"
    with child("ros.main", *arguments, stderr=subprocess.PIPE, text=True) as node:
        errors = node.communicate(timeout=60)[1]
    assert errors == "mim_node: speed_override is 1.5; it must be a number from 0 to 1\n"
