"""Units and axes that suit the numbers at hand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rit_cbf.model.arrays import Array
from rit_cbf_recording.report.charts import Axis, Mark, Range

_WIDE = 200.0
"""From this ratio of the largest value to the small ones, an axis is compressed."""

_DECADES = 7


def time_unit(span: float) -> tuple[str, float]:
    """The unit for a flight this long (s), and its size."""
    return ("s", 1.0) if span <= 2e4 else ("h", 3600.0) if span <= 3 * 86400 else ("d", 86400.0)


def length_unit(span: float) -> tuple[str, float]:
    """The unit for a view this wide (m), and its size."""
    return ("m", 1.0) if span < 5e3 else ("km", 1e3)


def instant(time: float) -> str:
    """A mission time (s) in words."""
    unit, size = time_unit(time)
    return f"{round(time, 1 if time >= 1e3 else 3):.10g} s" + f" ({time / size:.4g} {unit})" * (
        unit != "s"
    )


def finite(*arrays: Array) -> Array:
    """All the finite values."""
    values: Array = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
    return values[np.isfinite(values)]


def padded(values: Array, share: float = 0.06) -> Range:
    """A range that holds these finite values with room to spare."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    room = share * (high - low or abs(high) or 10.0)
    return low - room, high + room


def fitted(
    label: str, marks: Sequence[Mark], smallest: float = math.inf
) -> tuple[Axis, list[Mark]]:
    """A y axis that holds zero and the marks, and the marks placed on it.

    If values as small as `smallest` matter and would be lost, the axis follows asinh: linear near
    zero and logarithmic beyond, so that zero and both signs still have a place.
    """
    values = finite(np.zeros(1), *(mark.points[:, 1] for mark in marks))
    largest = float(np.abs(values).max())
    if not largest > _WIDE * smallest:
        return Axis(label, padded(values)), list(marks)
    top = math.ceil(math.log10(largest))
    bottom = max(math.floor(math.log10(smallest)) if smallest else -999, top - _DECADES)

    def place(true: Array) -> Array:
        return np.arcsinh(true / (0.3 * 10.0**bottom))

    limits = padded(place(values))
    step = 1 + int((limits[1] - limits[0]) / math.log(10.0) // 7)
    decades = 10.0 ** np.arange(bottom + step - 1, top + 1, step)
    ticks = np.concatenate((-decades, [0.0], decades))
    shown = [
        (at, f"{tick:g}".replace("-", "\N{MINUS SIGN}"))
        for at, tick in zip(place(ticks).tolist(), ticks.tolist(), strict=True)
        if limits[0] <= at <= limits[1]
    ]
    placed = [
        replace(
            mark,
            points=np.column_stack((mark.points[:, 0], place(mark.points[:, 1]))),
            values=None if mark.kind == "area" else mark.points[:, 1],
        )
        for mark in marks
    ]
    return Axis(label, limits, tuple(shown)), placed


def small_value(*arrays: Array) -> float:
    """A size that all but a tenth of the nonzero values reach."""
    sizes = np.abs(finite(*arrays))
    return float(np.quantile(sizes[sizes > 0.0], 0.1)) if sizes.any() else math.inf


def named_rows(rows: Mapping[str, float]) -> Axis:
    """An axis of names, whose rows lie at 0, -1 and so on."""
    ticks = tuple((at, name if len(name) < 16 else f"{name[:14]}…") for name, at in rows.items())
    return Axis("", (0.4 - len(rows), 0.6), ticks)
