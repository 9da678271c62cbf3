"""How the node's parameters must relate to its controller's. `mim init` and `mim doctor` agree."""

# Of the controller's own tolerance. We must notice first, since it stops dead where we brake.
_FOLLOWING_ERROR_SHARE = 0.9
# A plan leaves with as little as 0.6 leads to spare. That must cover the way, and one cycle.
_CYCLES_PER_LEAD = 2.5


def following_error_under(path_tolerance: float) -> float:
    """Return a `max_following_error` for a controller that aborts at this distance."""
    return float(f"{_FOLLOWING_ERROR_SHARE * path_tolerance:.3g}")


def least_lead(update_rate: float) -> float:
    """Return the seconds of `lead` that a controller with this rate in Hz needs."""
    return round(_CYCLES_PER_LEAD / update_rate, 3)
