"""The node's parameter file, for a program that uses the library."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields, replace
from os import PathLike, fspath
from typing import Any

from mim_ros.config.document import describe_unknown
from mim_ros.config.parameters import PARAMETERS, configure, read_parameter_file
from mim_ros.config.robot_model import robot_of
from mim_ros.core.errors import InvalidInputError
from mim_ros.files.text import FilePath, read_text
from mim_ros.files.urdf import expanded
from mim_ros.online.generator import Generator
from mim_ros.online.goal import Settings, Status
from mim_ros.planning.limits import Limits
from mim_ros.robot.robot import Robot


@dataclass(frozen=True)
class Config:
    """What a parameter file says about an arm. Get one from `Config.load`.

    Attributes:
        limits: Its `Limits`.
        settings: Its `Settings`. Those that the file leaves out have the library's defaults.
        robot: Its `Robot`, or None unless it names a `tool_frame`.
        period: Its `control_period`, in seconds.
        override, time_scale: Its `speed_override` and its `time_scale`.
    """

    limits: Limits
    settings: Settings
    robot: Robot | None
    period: float
    override: float
    time_scale: float

    @classmethod
    def load(cls, file: FilePath, **parameters: Any) -> "Config":
        """Read a parameter file, such as `mim init` writes, or one of ours by its name.

        Args:
            file: Its path. Write `FILE#NODE` if it has sections for several nodes.
            parameters: Values that replace the file's, such as `tool_frame="tool0"`. None keeps the
                file's. Where the file sets `use_robot_description`, give the URDF's path as `urdf`.

        Raises:
            InvalidInputError: A file cannot be read, or a value is not valid.
        """
        for name in parameters.keys() - PARAMETERS:
            raise InvalidInputError(describe_unknown("parameter", name, PARAMETERS))
        given = read_parameter_file(file) | {
            name: _as_parameter(value) for name, value in parameters.items() if value is not None
        }
        description = _description(given, file)
        values, limits, settings = configure(given, description)
        # The node switches on checks that need a steady stream of measurements.
        unset = {field.name for field in fields(Settings)} - given.keys() - {"continuous_joints"}
        settings = replace(settings, **{name: getattr(Settings, name) for name in unset})
        speeds = values["speed_override"], values["time_scale"]
        robot = robot_of(values, limits.names, description)
        return cls(limits, settings, robot, values["control_period"], *speeds)

    def generator(
        self, on_status: Callable[[Status], None] | None = None, executor: Executor | None = None
    ) -> Generator:
        """Return a `Generator` with all of these values."""
        generator = Generator(
            self.limits, self.period, self.settings, on_status, executor, robot=self.robot
        )
        generator.set_override(self.override)
        generator.set_time_scale(self.time_scale)
        return generator


def _as_parameter(value: Any) -> Any:
    """Turn arrays, tuples and paths into the lists and the text that a file would hold."""
    if isinstance(value, (list, tuple)):
        return list(map(_as_parameter, value))
    if isinstance(value, PathLike):
        return fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _description(values: Mapping[str, Any], file: FilePath) -> str:
    """Return the URDF that the node would get from the topic `robot_description`."""
    if not values.get("use_robot_description"):
        return ""
    if not (urdf := values.get("urdf")):
        raise InvalidInputError(f"{file} sets use_robot_description; give that file as the `urdf`")
    return expanded(read_text(urdf), urdf, values.get("xacro_arguments") or ())
