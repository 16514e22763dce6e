"""The density of the Earth's air: piecewise exponential, for moderate solar activity."""

import math
from bisect import bisect_right

# Height (km) and density (kg/m³), from the U.S. Standard Atmosphere 1976 and CIRA-72.
_HEIGHTS, _DENSITIES = zip(
    (0, 1.225),
    (25, 3.899e-2),
    (50, 1.057e-3),
    (80, 1.905e-5),
    (100, 5.297e-7),
    (110, 9.661e-8),
    (120, 2.438e-8),
    (130, 8.484e-9),
    (150, 2.070e-9),
    (180, 5.464e-10),
    (200, 2.789e-10),
    (250, 7.248e-11),
    (300, 2.418e-11),
    (350, 9.518e-12),
    (400, 3.725e-12),
    (450, 1.585e-12),
    (500, 6.967e-13),
    (600, 1.454e-13),
    (700, 3.614e-14),
    (800, 1.170e-14),
    (900, 5.245e-15),
    (1000, 3.019e-15),
    strict=True,
)


def density(height: float) -> float:
    """The density (kg/m³) at a height (m). The top layer's fall-off goes on without end."""
    kilometres = max(height / 1000.0, 0.0)
    upper = min(bisect_right(_HEIGHTS, kilometres), len(_HEIGHTS) - 1)
    share = (kilometres - _HEIGHTS[upper - 1]) / (_HEIGHTS[upper] - _HEIGHTS[upper - 1])
    base: float = _DENSITIES[upper - 1]
    return base * math.pow(_DENSITIES[upper] / base, share)
