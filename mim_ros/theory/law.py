"""Augmented switching laws as values. Levels count as in the paper: 0 is the control."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mim_ros.core.errors import InvalidInputError

MAX_LENGTH = 2000
_LINES = {1: "\u0305", -1: "\u0332", 0: ""}
_SIGNS = {1: "+", -1: "-", 0: ""}
_DIGIT = r"([+-]?)([0-9])([\u0305\u0332]?)"
_TOKEN = re.compile(rf"\({_DIGIT},([0-9])\)|{_DIGIT}|(.)")


@dataclass(frozen=True)
class Behavior:
    """An arc with the control at a bound (level 0), or with a level held at its limit."""

    level: int
    sign: int = 0  # +1 for the upper bound, -1 for the lower, 0 for left open


@dataclass(frozen=True)
class Marker:
    """A tangent marker: a level touches its limit, which fixes `degree` conditions."""

    level: int
    degree: int = 2
    sign: int = 0


@dataclass(frozen=True)
class Virtual:
    """A virtual behaviour: how the arc before it would have gone on, had it not been cut.

    In a plan made with time reversed it `leads_in` to the arc after it, and prints as [...].
    """

    law: "Law"
    leads_in: bool = False


Element = Behavior | Marker | Virtual


@dataclass(frozen=True)
class Law:
    """An augmented switching law: the sequence of arcs that an optimal motion has."""

    elements: tuple[Element, ...] = ()

    @classmethod
    def parse(cls, text: str) -> "Law":
        """Read `-0+0(+3,2)+0-0+0`, the same with over- and underlines, or with no signs."""
        if len(text) > MAX_LENGTH or text.count("(") + text.count("[") > 100:
            raise InvalidInputError(f"a law has at most {MAX_LENGTH} characters and 100 brackets")
        groups: list[tuple[str, list[Element]]] = [("", [])]
        for token in _TOKEN.finditer("".join(text.split())):
            *marker, degree = token.groups()[:4]
            sign, level, line = marker if degree else token.groups()[4:7]
            if level:
                side = {"+": 1, "-": -1, _LINES[1]: 1, _LINES[-1]: -1, "": 0}[sign or line]
                groups[-1][1].append(
                    Marker(int(level), int(degree), side) if degree else Behavior(int(level), side)
                )
            elif token[0] in "([":
                groups.append((token[0], []))
            elif groups[-1][0] + token[0] in ("()", "[]") and groups[-1][1]:
                bracket, inner = groups.pop()
                groups[-1][1].append(Virtual(cls(tuple(inner)), bracket == "["))
            else:
                raise InvalidInputError(f"unexpected {token[0]!r} in the law {text!r}")
        if len(groups) > 1:
            raise InvalidInputError(f"a bracket is not closed in the law {text!r}")
        return cls(tuple(groups[0][1]))

    def _format(self, lines: bool) -> str:
        def one(element: Element) -> str:
            if isinstance(element, Virtual):
                return ("[{}]" if element.leads_in else "({})").format(element.law._format(lines))
            level, sign = element.level, element.sign
            text = f"{level}{_LINES[sign]}" if lines else f"{_SIGNS[sign]}{level}"
            return f"({text},{element.degree})" if isinstance(element, Marker) else text

        return "".join(map(one, self.elements))

    def __str__(self) -> str:
        return self._format(lines=False)

    def __repr__(self) -> str:
        return f"Law.parse({str(self)!r})"

    def __iter__(self) -> Iterator[Element]:
        return iter(self.elements)

    def __len__(self) -> int:
        return len(self.elements)

    def pretty(self) -> str:
        """Return the paper's notation: an overline for an upper bound, an underline for a lower."""
        return self._format(lines=True)

    @property
    def dimension(self) -> int:
        """Unknown times minus conditions. A law determines a plan of order n if this is n."""
        return sum(
            1 - e.level
            if isinstance(e, Behavior)
            else -e.degree
            if isinstance(e, Marker)
            else e.law.dimension
            for e in self
        )

    def unsigned(self) -> "Law":
        return self.signed(0)

    def signed(self, last: int) -> "Law":
        """Fill in all signs from the last one. Going back, an even level flips the sign."""
        return self._signed(last)[0]

    def _signed(self, sign: int) -> tuple["Law", int]:
        """Return the law with signs, and the sign of whatever stands before it."""
        result: list[Element] = []
        for element in reversed(self.elements):
            if isinstance(element, Virtual):
                result.append(replace(element, law=element.law.signed(sign)))
            elif isinstance(element, Marker):  # it and both its neighbours share one sign
                sign = -sign
                result.append(replace(element, sign=sign))
            else:
                result.append(replace(element, sign=sign))
                sign = sign if element.level % 2 else -sign
        return Law(tuple(reversed(result))), sign

    @property
    def obeys_sign_rule(self) -> bool:
        return self in (self.signed(1), self.signed(-1))


def virtual_group(elements: tuple[Element, ...]) -> tuple[Element, ...]:
    """Return a virtual behaviour, less any ending of dimension zero, which sets no condition."""
    end = next(i for i in range(len(elements) + 1) if Law(elements[i:]).dimension == 0)
    return (Virtual(Law(elements[:end])),) if end else ()
