"""Parameters of an rclpy node, from the one table that declares them."""

import difflib
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from mim_ros.config.document import describe_unknown
from mim_ros.config.parameters import PARAMETERS, checked_values
from mim_ros.core.errors import InvalidInputError

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def declare_parameters(node: Node) -> dict[str, Any]:
    """Declare every parameter, and return the checked values."""
    # ROS ignores what nobody declares, so a misspelt limit would silently not apply.
    for name in node._parameter_overrides.keys() - PARAMETERS.keys() - {"use_sim_time"}:
        if difflib.get_close_matches(name, PARAMETERS, 1, 0.85):
            raise InvalidInputError(describe_unknown("parameter", name, PARAMETERS))
    if not node._parameter_overrides.keys() & PARAMETERS.keys():
        raise InvalidInputError(
            f"no parameters for {node.get_fully_qualified_name()}: give a file that has them under "
            f"`{node.get_name()}:` or `/**:`, as params_file:=FILE or --params-file FILE"
        )
    # Before rclpy checks the ranges, since its error is a traceback.
    checked_values({name: given.value for name, given in node._parameter_overrides.items()})
    values = {}
    for name, entry in PARAMETERS.items():
        descriptor = ParameterDescriptor(
            description=entry.description,
            additional_constraints=entry.constraint,
            read_only=not entry.live,
            dynamic_typing=True,  # or `1` would be refused where `1.0` is meant
        )
        if isinstance(entry.default, float):
            low, high = entry.range
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        default = None if entry.default == [] else entry.default
        values[name] = node.declare_parameter(name, default, descriptor).value
    return checked_values(values)
