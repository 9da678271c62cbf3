"""The sets AF_n of augmented switching laws, by the paper's construction, without signs."""

from functools import cache
from itertools import product

from mim_ros.core.errors import InvalidInputError
from mim_ros.theory.law import Behavior, Element, Law, Marker, virtual_group

HIGHEST_LISTED_ORDER = 4  # AF_5 has tens of millions of laws


def _intercepted_heads(law: Law, level: int) -> set[tuple[Element, ...]]:
    """Return the ways to cut a law that heads for a cruise at `level`."""
    heads, elements = set(), (*law, Behavior(level))
    for cut in range(1, len(elements)):
        kept, rest = elements[:cut], elements[cut:]
        if isinstance(kept[-1], Behavior) and isinstance(rest[0], Behavior):
            # The arc that is cut must push the same way as the cruise.
            first = Law((kept[-1], *rest)).signed(1).elements[0]
            if isinstance(first, Behavior) and first.sign == 1:
                heads.add(kept + virtual_group(rest))
    return heads


@cache
def enumerate_laws(order: int) -> tuple[Law, ...]:
    """Return AF_n: laws that cruise or are intercepted, and those after a tangent marker."""
    if not 1 <= order <= HIGHEST_LISTED_ORDER:
        raise InvalidInputError(
            f"laws are listed for orders 1 to {HIGHEST_LISTED_ORDER}, not {order}"
        )
    if order == 1:
        return (Law((Behavior(0),)),)
    lower = enumerate_laws(order - 1)
    heads = {(*law, Behavior(order - 1)) for law in lower}
    heads = heads.union(*(_intercepted_heads(law, order - 1) for law in lower))
    free = {Law((*head, *tail)) for head, tail in product(heads, lower)}
    touching = {
        Law((*approach, Marker(order, degree), *rest))
        for degree in range(2, order, 2)
        for approach, rest in product(enumerate_laws(degree), free)
    }
    return tuple(
        law for part in (free, touching) for law in sorted(part, key=lambda x: (len(x), str(x)))
    )
