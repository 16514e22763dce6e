"""Chooses the samples to draw of a long run, so that no peak is lost."""

import numpy as np
from numpy.typing import NDArray

from rit_cbf.model.arrays import Array
from rit_cbf_recording.report.charts import pieces_of


def thin(buckets: int, *series: Array) -> NDArray[np.intp]:
    """The indices of both ends, and in each bucket of each series' extremes and first gap."""
    count = len(series[0])
    if count <= 2 * buckets:
        return np.arange(count)
    width = -(-count // buckets)
    starts = np.arange(0, count, width)
    kept = [np.array([0, count - 1])]
    for values in series:
        grid = np.pad(values, (0, len(starts) * width - count), mode="edge").reshape(-1, width)
        known = np.isfinite(grid)
        kept.append(starts + np.where(known, grid, -np.inf).argmax(axis=1))
        kept.append(starts + np.where(known, grid, np.inf).argmin(axis=1))
        kept.append((starts + known.argmin(axis=1))[~known.all(axis=1)])
    return np.unique(np.minimum(np.concatenate(kept), count - 1))


def curve(buckets: int, times: Array, values: Array) -> Array:
    """The points of a thinned line."""
    kept = thin(buckets, values)
    return np.column_stack((times[kept], np.where(np.isfinite(values), values, np.nan)[kept]))


def band(buckets: int, times: Array, low: Array, high: Array) -> Array:
    """The outline of the thinned area between two lines."""
    outlines = [np.empty((0, 2))]
    for piece in pieces_of(np.column_stack((times, low, high))[thin(buckets, low, high)]):
        outlines += [piece[:, :2], piece[::-1, ::2], np.full((1, 2), np.nan)]
    return np.concatenate(outlines)
