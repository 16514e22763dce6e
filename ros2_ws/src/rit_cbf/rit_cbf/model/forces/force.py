"""What a force is, and their sum (docs/safety.md, "Constants of the dynamics")."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce
from itertools import zip_longest
from operator import add
from typing import NamedTuple

import numpy as np

from rit_cbf.model.arrays import Array

HIGHEST_DERIVATIVE = 14
"""The order up to which `region_bounds` must bound the derivatives of a force."""

Field = Callable[[Array], Array]
"""Accelerations (..., 3) at positions (..., 3)."""

ORIGIN = np.zeros(3)
ORIGIN.setflags(write=False)


class Asymmetry(NamedTuple):
    """How F, seen from axes that are turned about the origin, depends on the angle.

    Attributes:
        first: over the whole region, bounds on its derivative by the angle, and on the first two
            derivatives of that by the position.
        second: a bound on its second derivative by the angle.
        other: a bound on the model's acceleration beyond F.
    """

    first: tuple[float, float, float]
    second: float
    other: float = 0.0


class Force:
    """An acceleration F(r) + C r' + p(r, t), with its bounds. This one is zero.

    It is a `Dynamics` whose bounds include p, while `acceleration` and `gradient` are of F alone.
    """

    @property
    def damping(self) -> Array | None:
        """C."""
        return None

    @property
    def region_bounds(self) -> tuple[float, ...]:
        """On F + p and its derivatives by the position, over the region and at every time."""
        return (0.0,)

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """The same near a path. Entry 0 must exceed the region's if that leaves the region."""
        return self.region_bounds

    def acceleration(self, positions: Array) -> Array:
        """F."""
        return np.zeros_like(positions)

    def gradient(self, positions: Array) -> Array:
        """The derivative of F, (..., 3, 3)."""
        return np.zeros((*positions.shape, 3))

    @property
    def timed(self) -> tuple["TimedForce", ...]:
        """The terms of p."""
        return ()

    @property
    def asymmetry(self) -> Asymmetry | None:
        """None unless the force is known to be nearly the same in axes turned about the origin."""
        return None

    @property
    def centre(self) -> Array | None:
        """The point that orbit frames are about; None if there are none."""
        return ORIGIN

    @property
    def typical_gradient(self) -> float:
        """l_fr where a flight mostly is. It sets time scales, of which any is valid."""
        return (*self.region_bounds, 0.0)[1]

    @property
    def noise(self) -> float:
        """An acceleration whose rounding F may show, however small F itself is."""
        return 0.0

    @cached_property
    def time_bounds(self) -> tuple[float, float]:
        """P_1 and P_t: how p changes with the position, which `gradient` omits, and the time."""
        slopes = ((*each.region_bounds, 0.0)[1] for each in self.timed)
        return sum(slopes, 0.0), sum((each.rate for each in self.timed), 0.0)

    def at(self, times: Array | float | None) -> Field:
        """F + p at these times (s), for positions (..., 3) whose shape they broadcast to."""
        if not self.timed:
            return self.acceleration
        if times is None:
            raise ValueError("these dynamics depend on the time, so give it")
        pushes = [each.field(np.asarray(times, dtype=float)) for each in self.timed]
        return lambda positions: sum((p(positions) for p in pushes), self.acceleration(positions))


class UnevenForce(Force, ABC):
    """One whose bounds differ so much over its region that each part of a path takes its own."""

    @abstractmethod
    def bounds_about(self, points: Array, radii: Array) -> Array:
        """L_0 to L_3, (N, 4), within `radii` (N,) of N groups of `points` (K, N, 3)."""

    @abstractmethod
    def leeway(self, points: Array) -> Array:
        """For each such group, a radius within which the bounds grow but little."""


class TimedForce(Force, ABC):
    """A term of p. The tubes take its change with the position as a disturbance."""

    @abstractmethod
    def field(self, times: Array) -> Field:
        """p at these times (s)."""

    @property
    @abstractmethod
    def region_bounds(self) -> tuple[float, ...]:
        """P_k, up to `HIGHEST_DERIVATIVE`."""

    @property
    @abstractmethod
    def rate(self) -> float:
        """P_t, on the derivative by the time."""

    @abstractmethod
    def taylor_coefficient(self, motion: Array) -> float:
        """Bound the last Taylor coefficient of p along a path, whose own `motion` bounds.

        It may leave out the terms in the path alone, which `region_bounds` covers.
        """

    @property
    def timed(self) -> tuple["TimedForce", ...]:
        """This term."""
        return (self,)

    @property
    def asymmetry(self) -> Asymmetry:
        """All of it counts as other acceleration."""
        return Asymmetry((0.0, 0.0, 0.0), 0.0, self.region_bounds[0])


class ForceSum(Force):
    """Several forces. Its region is where all their regions meet, which must keep `DETOUR`."""

    def __init__(self, *forces: Force) -> None:
        self._forces = forces

    @property
    def forces(self) -> tuple[Force, ...]:
        """The terms."""
        return self._forces

    @cached_property
    def damping(self) -> Array | None:
        """The sum of the terms' C."""
        matrices = [each.damping for each in self.forces if each.damping is not None]
        return reduce(add, matrices) if matrices else None

    @cached_property
    def region_bounds(self) -> tuple[float, ...]:
        """The sum of the terms' bounds."""
        return added(each.region_bounds for each in self.forces)

    def local_bounds(self, path: Array, radius: float, order: int) -> tuple[float, ...]:
        """Where one term leaves its region, no other's smaller bound may hide that."""
        if len(self.forces) == 1:
            return self.forces[0].local_bounds(path, radius, order)
        pairs = [(f.local_bounds(path, radius, order), f.region_bounds) for f in self.forces]
        if all(local[0] <= region[0] for local, region in pairs):
            return added(local for local, _ in pairs)[: order + 1]
        return added((max(local[0], region[0]), *local[1:]) for local, region in pairs)[: order + 1]

    def acceleration(self, positions: Array) -> Array:
        """The sum of the terms' F."""
        total = self._steady[0].acceleration(positions)
        for each in self._steady[1:]:
            total = total + each.acceleration(positions)
        return total

    def gradient(self, positions: Array) -> Array:
        """The sum of their derivatives."""
        return reduce(add, (each.gradient(positions) for each in self._steady))

    @cached_property
    def timed(self) -> tuple[TimedForce, ...]:
        """Those of all terms."""
        return tuple(term for each in self.forces for term in each.timed)

    @cached_property
    def asymmetry(self) -> Asymmetry | None:
        """The sum of the terms', if each has one."""
        parts = [each.asymmetry for each in self.forces]
        if not all(parts):
            return None
        *first, second, other = added((*p.first, p.second, p.other) for p in parts if p)
        return Asymmetry((first[0], first[1], first[2]), second, other)

    @cached_property
    def _steady(self) -> list[Force]:
        """The terms that have an F, since adding zeros would slow every prediction."""
        zero = Force.acceleration
        found = [f for f in self.forces if getattr(f.acceleration, "__func__", None) is not zero]
        return found or [Force()]


def composed(bounds: Sequence[float], series: Array, total: float = 0.0) -> float:
    """`total` plus the last Taylor coefficient of the sum of bounds[k - 1] `series`^k / k!."""
    power, order = np.ones(1), len(series) - 1
    for k, bound in enumerate(bounds[:order], start=1):
        power = np.convolve(power, series)[: order + 1] / k
        total += bound * power[order]
    return float(total)


def added(bounds: Iterable[tuple[float, ...]]) -> tuple[float, ...]:
    """The sum of some tuples of bounds, in which an entry that is left out is zero."""
    return tuple(reduce(add, column) for column in zip_longest(*bounds, fillvalue=0.0))
