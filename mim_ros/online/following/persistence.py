"""A target's moves in; how much an arm gains by leading it out.

A forecast can be right and yet of no use. If the target turns round or jumps back before the arm
has got going, a lead only throws the arm further the wrong way. So the moves that go against a
lagging arm's velocity are weighed against those that go along with it. Nor does a lead help
an arm that is still catching up.
"""

from cython import declare, double
from cython.cimports.libc.math import exp
from cython.cimports.mim_ros.online.following.persistence import Persistence

_PERSISTENCE_MEMORY = 2.5  # seconds: several strokes
_VELOCITY_MEMORY = 0.03  # seconds; without it, the noise of a dense stream would count as turns
_MEAN_MEMORY = 0.5  # seconds: a few cycles of a tremor
_SWING_MEMORY = 0.7  # seconds, so that an arm is calm soon after its target rests
_TREMOR = 0.008  # rad or m of swing that are better filtered than chased, plus:
_NOISE_SWING = 3.0  # times the noise. From twice their sum on, no swing is excused.
_USEFUL = 0.04  # moves against per move along, up to which leading beats position goals,
_FUTILE = 0.12  # and from which on it loses to them
_LONE_STEP = 1.0  # 1/s; times the swing squared counts as along, or one step would decide
_FORESEEN_TURNS = 0.1  # more moves against are harmless once the source has shown:
_FORESEEN = 0.05  # of full proof; its turns are then smooth, and seen in time
_FAR_BEHIND = 0.05  # rad or m of backlog that end all leading; noise never leaves that much


def note_move(own: Persistence, step: float, jump: float, moved: float, lag: float) -> None:
    """Take a move and a jump, for an arm that needs `lag` seconds to change its velocity."""
    own.velocity += (1 - exp(-step / _VELOCITY_MEMORY)) * (moved / step - own.velocity)
    kept = exp(-step / _PERSISTENCE_MEMORY)
    agreement = declare(double, own.lagging * (own.velocity * step + jump))
    own.along = kept * own.along + max(agreement, 0.0)
    own.against = kept * own.against + max(-agreement, 0.0)
    own.lagging += (1 - exp(-step / lag)) * (own.velocity - own.lagging)
    own.offset = exp(-step / _MEAN_MEMORY) * own.offset + moved + jump
    own.swing = max(exp(-step / _SWING_MEMORY) * own.swing, abs(own.offset))


def note_backlog(own: Persistence, moved: float, reach: float) -> None:
    """Take a move, in whose time the arm can go as far as `reach`."""
    own.backlog += moved
    own.backlog -= min(max(own.backlog, -reach), reach)


def worth_of_leading(own: Persistence, noise: float, proof: float) -> float:
    """Return from 0 to 1; the latter until there is evidence."""
    along = own.along + _LONE_STEP * own.swing**2
    contrary = declare(double, own.against / along if along > 0 else 0.0)
    contrary -= _FORESEEN_TURNS * min(proof / _FORESEEN, 1.0)
    excused = declare(double, 2 - own.swing / (_TREMOR + _NOISE_SWING * noise))
    worth = declare(double, max((_FUTILE - contrary) / (_FUTILE - _USEFUL), excused, 0.0))
    return min(worth, max(1 - abs(own.backlog) / _FAR_BEHIND, 0.0))
