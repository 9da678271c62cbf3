"""Every refusal is a PlanningError. Its subclass says what the caller can do about it."""


class PlanningError(Exception):
    """The planner refused. The message gives the cause."""


class InvalidInputError(PlanningError, ValueError):
    """The input is malformed: NaN, a wrong length, inverted bounds, an unknown name."""


class InfeasibleError(PlanningError):
    """It is proved that no motion within the limits reaches the goal."""


class NoPlanFoundError(PlanningError):
    """The search ended without a plan, though one may exist."""
