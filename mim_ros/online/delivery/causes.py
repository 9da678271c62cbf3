"""Explain why a controller, or the hardware behind it, is off our plan, and name the fix."""

import math
from collections.abc import Sequence

import numpy as np

from mim_ros.core.inputs import Array
from mim_ros.online.delivery.reference import Reference
from mim_ros.online.plans.timeline import Timeline

REPLACEMENT = (
    "the controller starts each new trajectory on arrival, which would make the arm jump; "
    "set its parameter allow_trajectory_replacement to false"
)
NOT_TAKEN = "the controller takes none of our messages, or is paused; its log may say why"
_NEAR_TOLERANCE = 0.8  # of a path tolerance; the plan may have turned back since the abort
_NOTICEABLE = 1e-3  # of a position
# A command is up to a controller's period ahead of its reference. The manager also trims a command
# at full speed after each late cycle, which is no fault until it has fallen as far behind.
_COMMAND_SPAN = 0.05  # seconds
_CHECK_EVERY = 0.02  # seconds; at every state, the check would cost more than all the others


def why_parted(
    reference: Reference,
    planned: Array,
    unseen: float,
    names: Sequence[str],
    path_tolerances: Array | None,
) -> str:
    """Explain the first state that is off the plan, `unseen` seconds after the last one on it.

    A controller that aborts goes back to where the arm is, which was a tolerance behind.
    """
    gaps = np.abs(planned[0] - reference.positions)
    off = f"the controller is {gaps.max():.3g} off our plan"
    if path_tolerances is not None:
        is_over = (path_tolerances > 0) & (gaps >= _NEAR_TOLERANCE * path_tolerances)
        for joint in np.flatnonzero(is_over)[:1]:
            return (
                f"the controller aborted on its path tolerance: {names[joint]} was "
                f"{gaps[joint]:.3g} behind, and constraints.{names[joint]}.trajectory is "
                f"{path_tolerances[joint]:g}"
            )
    if not reference.rests:
        return f"{off}: another sender has taken it over"
    has_gone_back = gaps.max() > _NOTICEABLE + 2 * unseen * np.abs(planned[1]).max()
    if path_tolerances is None and has_gone_back:
        return (
            f"{off}, and holds where the arm had fallen behind: it aborted on its path tolerance "
            "(constraints.<joint>.trajectory), or was restarted"
        )
    return f"{off}: it was restarted, or another sender stopped it"


class Clamping:
    """Compares what goes to the hardware with the plan, which `reference` never shows."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.forget()

    def forget(self) -> None:
        self.finding: str | None = None
        self.is_a_fault, self._checked_at = False, -math.inf
        self._least = np.full(len(self._names), math.inf)

    def observe(self, output: Array, timeline: Timeline, time: float) -> None:
        """Take in the output of a cycle whose reference was at a time of the timeline."""
        if abs(time - self._checked_at) < _CHECK_EVERY:
            return
        self._checked_at = time
        places = timeline.sample(time + _COMMAND_SPAN * np.linspace(-1, 1, 9))[:, 0]
        # Between the samples, a joint that turns round goes a little further than they show.
        slack = _NOTICEABLE + np.abs(np.diff(places, 2, axis=0)).max(axis=0)
        behind, far_behind = (
            np.abs(np.clip(output, rows.min(axis=0), rows.max(axis=0)) - output) - slack
            for rows in (places[4:], places)
        )
        # A motion may begin from beyond the manager's limit. Only a gap that grows counts.
        self._least = np.minimum(self._least, np.maximum(far_behind + slack, 0.0))
        self.is_a_fault, joint = bool((far_behind > self._least).any()), int(behind.argmax())
        self.finding = None
        if self.is_a_fault or behind[joint] > self._least[joint]:
            self.finding = (
                f"the controller manager clamps our commands to {self._names[joint]} "
                "(enforce_command_limits): lower our limits to those of its URDF"
            )
