"""Joint names that lack the prefix which a launch file adds, or hold a placeholder for it."""

import re
from collections import Counter
from collections.abc import Collection

# As in `$(var tf_prefix)elbow`, `${prefix}elbow` and `<robot_namespace>elbow`.
_PLACEHOLDER = re.compile(r"^(\$\((var|arg) +\w+\)|\$\{\w+\}|<\w+>)+")


def without_placeholder(name: str) -> str:
    return _PLACEHOLDER.sub("", name)


def likely_prefixes(names: Collection[str], known: Collection[str]) -> list[str]:
    """Return the prefixes that turn the most of `names` into `known` ones, in the order of those.

    A robot with two like arms has two. If the names fit best as they are, the answer is `[""]`.
    """
    wanted, matches = set(names), Counter[str]()
    for name in known:
        starts = [0, *(separator.end() for separator in re.finditer("[_/]", name))]
        # A placeholder may stand before the separator, as in `$(var robot)_elbow`.
        cuts = {*starts, *(start - 1 for start in starts[1:])}
        matches.update(name[:cut] for cut in sorted(cuts) if name[cut:] in wanted)
    most = max(matches.values(), default=0)
    if matches[""] == most:
        return [""]
    return [prefix for prefix, count in matches.items() if count == most]
