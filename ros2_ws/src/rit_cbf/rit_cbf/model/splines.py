"""A smooth curve along tabulated points, with bounds on all its derivatives (docs/safety.md).

The curve is s(t) = sum c_i B(t/h - i), for the centred B-spline B of degree 15 and points c_i that
are h apart. Each point is checked to have |c_i| >= d_0 and |c_(i+1) - c_i| <= v h. Then s has 14
continuous derivatives, and

    |s^(j)| <= v (2/h)^(j-1),     |s| >= d_0 - v h sqrt(4/3)

The first holds because the j-th derivative of a spline is a mean of the j-th differences of its
points, over h^j. For the second, the weights B have the mean t/h and the variance 4/3. Their median
m is a whole number, and the mean of |i - m| is at most that of |i - t/h|. So s is within v h
sqrt(4/3) of c_m.
"""

import math
from collections.abc import Callable

import numpy as np

from rit_cbf.model.arrays import Array, norms

_DEGREE = 15
_REACH = (_DEGREE + 1) // 2
"""The B-spline is zero beyond so many points either way."""
_DEVIATION = math.sqrt((_DEGREE + 1) / 12.0)
"""Its standard deviation, in points."""
_PAGE = 256


class Spline:
    """The B-spline of degree 15 on the points `table`(times), which are `spacing` seconds apart.

    The table is read as far as is asked, and is checked to keep to `speed` and to stay `least` from
    the origin. The result at a time does not depend on what was asked before.

    Attributes:
        nearest: the least norm of the curve itself.
    """

    def __init__(
        self, table: Callable[[Array], Array], spacing: float, speed: float, least: float
    ) -> None:
        self._table, self._spacing, self._least = table, spacing, least
        self.speed, self.lag = speed, speed * spacing * _DEVIATION
        self.nearest = least - self.lag
        self._pages: dict[int, Callable[[Array, int], Array]] = {}

    def bound(self, order: int) -> float:
        """A bound on the norm of a derivative, from the first to the 14th."""
        return self.speed * (2.0 / self._spacing) ** (order - 1)

    def at(self, times: Array, order: int = 0) -> Array:
        """The curve or a derivative, (..., columns), at times (s) of any shape."""
        places = times / self._spacing
        pages = places // _PAGE
        first, last = int(pages.min()), int(pages.max())
        values = self._page(first)(places, order) if first == last else self._across(places, order)
        return values / self._spacing**order if order else values

    def _across(self, places: Array, order: int) -> Array:
        flat = places.ravel()
        pages = (flat // _PAGE).astype(int)
        parts = [self._page(page)(flat[pages == page], order) for page in np.unique(pages).tolist()]
        values = np.empty((len(flat), parts[0].shape[1]))
        values[np.argsort(pages, kind="stable")] = np.concatenate(parts)
        return values.reshape(*places.shape, -1)

    def _page(self, page: int) -> Callable[[Array, int], Array]:
        if page not in self._pages:
            from scipy.interpolate import BSpline  # Slow to import, and few scenarios need it.

            first, last = page * _PAGE - _REACH, (page + 1) * _PAGE + _REACH
            points = self._table(self._spacing * np.arange(first, last + 1.0))
            steps = norms(np.diff(points, axis=0))
            if not (
                norms(points).min() >= self._least and steps.max() <= self.speed * self._spacing
            ):
                raise ValueError(
                    f"the table leaves its stated range near t = {first * self._spacing:g} s"
                )
            knots = np.arange(first - _REACH, last + _REACH + 1.0)
            self._pages[page] = BSpline(knots, points, _DEGREE)
        return self._pages[page]
