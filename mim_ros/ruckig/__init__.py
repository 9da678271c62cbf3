"""Ruckig's Python interface, on this package's planner. See docs/from_ruckig.md."""

from mim_ros.ruckig.generator import Ruckig
from mim_ros.ruckig.options import (
    ControlInterface,
    DurationDiscretization,
    Result,
    RuckigError,
    Synchronization,
    UnsupportedError,
)
from mim_ros.ruckig.parameters import InputParameter, OutputParameter
from mim_ros.ruckig.tracking import TargetState, Trackig, TrackigMode
from mim_ros.ruckig.trajectory import Bound, Trajectory

__version__ = "0.19.4"  # the release of Ruckig whose interface this follows

# Ruckig also offers the members of its enumerations at the top level.
Position, Velocity = ControlInterface.Position, ControlInterface.Velocity
Continuous, Discrete = DurationDiscretization.Continuous, DurationDiscretization.Discrete
Time, TimeIfNecessary = Synchronization.Time, Synchronization.TimeIfNecessary
Phase, No = Synchronization.Phase, Synchronization.No
Optimized, Fast = TrackigMode.Optimized, TrackigMode.Fast
Working, Finished, Error = Result.Working, Result.Finished, Result.Error
ErrorInvalidInput = Result.ErrorInvalidInput
ErrorPositionalLimits = Result.ErrorPositionalLimits
ErrorExecutionTimeCalculation = Result.ErrorExecutionTimeCalculation
ErrorSynchronizationCalculation = Result.ErrorSynchronizationCalculation

__all__ = [
    "Bound",
    "Continuous",
    "ControlInterface",
    "Discrete",
    "DurationDiscretization",
    "Error",
    "ErrorExecutionTimeCalculation",
    "ErrorInvalidInput",
    "ErrorPositionalLimits",
    "ErrorSynchronizationCalculation",
    "Fast",
    "Finished",
    "InputParameter",
    "No",
    "Optimized",
    "OutputParameter",
    "Phase",
    "Position",
    "Result",
    "Ruckig",
    "RuckigError",
    "Synchronization",
    "TargetState",
    "Time",
    "TimeIfNecessary",
    "Trackig",
    "TrackigMode",
    "Trajectory",
    "UnsupportedError",
    "Velocity",
    "Working",
]
