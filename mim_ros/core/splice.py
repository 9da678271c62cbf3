"""Cut and join the rows of arc tables. Each row keeps its own verified state, so nothing drifts."""

from collections.abc import Sequence

import numpy as np

from mim_ros.core.compiled import ArcTable
from mim_ros.core.inputs import Array


def coast(state: Array, time: float) -> Array:
    """Advance rows of (position, ..., control) under a constant control."""
    rows = state.tolist() if state.ndim == 1 else list(state)
    for k in range(len(rows) - 1):
        total = rows[-1]
        for j in range(len(rows) - 2, k - 1, -1):
            total = rows[j] + total * (time / (j - k + 1))
        rows[k] = total
    return np.array(rows)


def up_to(rows: Array, time: float) -> Array:
    """Return one axis's rows up to a time. Past its end, the axis coasts with no control."""
    count = max(int(np.searchsorted(rows[:, 0], time)), 1)
    kept = rows[[*range(count), count - 1]]
    kept[-2, 1] = time - kept[-2, 0]
    kept[-1, :2] = time, 0.0
    kept[-1, 2:] = coast(kept[-2, 2:], kept[-2, 1])
    kept[-1, -1] = 0.0
    return kept


def join(parts: Sequence[Array]) -> Array:
    """Return one axis's rows for parts that run one after the other."""
    rows = np.concatenate([*(part[:-1] for part in parts), parts[-1][-1:]])
    index, offset = 0, 0.0
    for part in parts:
        rows[index : index + len(part) - 1, 0] += offset
        index, offset = index + len(part) - 1, offset + part[-1, 0]
    rows[-1, 0] = offset
    return rows


def join_tables(tables: Sequence[ArcTable]) -> list[Array]:
    return [join([table.rows(axis) for table in tables]) for axis in range(tables[0].axes)]


def table_of(rows: Sequence[Array]) -> ArcTable:
    table = ArcTable()
    table.load(rows)
    return table


def after(rows: Array, time: float) -> Array:
    """Return one axis's rows from a time on."""
    first = max(int(np.searchsorted(rows[:, 0], time, "right")) - 1, 0)
    kept = rows[first:].copy()
    passed = min(time - kept[0, 0], kept[0, 1])
    kept[0, 1], kept[0, 2:] = kept[0, 1] - passed, coast(kept[0, 2:], passed)
    kept[:, 0] = np.maximum(kept[:, 0] - time, 0.0)
    return kept


def side_by_side(parts: Sequence[tuple[ArcTable, Sequence[int]]]) -> ArcTable:
    """Return one table from several, each given with the axes that its own become."""
    rows = {axis: table.rows(i) for table, axes in parts for i, axis in enumerate(axes)}
    return table_of([rows[axis] for axis in range(len(rows))])
