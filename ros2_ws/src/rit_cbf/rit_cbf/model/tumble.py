"""A target that spins or tumbles: its motion from a fix, and its axes (docs/tumbling.md)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation
from scipy.special import exprel

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, length, unit
from rit_cbf.model.frames import FrameSamples
from rit_cbf.model.timers import seconds
from rit_cbf.model.vehicle import checked_inertia

_ORDER, _STEP_ANGLE = 24, 0.2
_STEP_ERROR = 1e-14
"""What one step of that order and angle may miss, in radians and as a share of the rate."""
_MOST_STEPS = 2000
"""A tumble is followed for so many steps from its fix. Beyond them its attitude is unknown."""


@dataclass(frozen=True, eq=False)
class Tumble:
    """How the target turns, and how well its fixes show that.

    Attributes:
        quaternion, rate: at t = 0. They place the constraints until the first fix, and no proof
            of a decision rests on them.
        angle_limit, rate_limit: the largest bounds of a fix (rad, rad/s).
        interval: the longest time between two fixes (ns).
        inertia: in body axes, at any scale; None for a spin about one axis.
        acceleration_limit: on the angular acceleration that this model leaves out (rad/s²).
    """

    quaternion: Array
    rate: Array
    angle_limit: float
    rate_limit: float
    interval: int
    inertia: Array | None = None
    acceleration_limit: float = 0.0

    def __post_init__(self) -> None:
        limits = self.angle_limit, self.rate_limit, self.acceleration_limit
        if not (all(0.0 <= each < math.inf for each in limits) and self.interval > 0):
            raise ValueError("a tumble needs limits of zero or more, and a positive interval")
        if self.inertia is not None:
            vars(self)["inertia"] = checked_inertia(self.inertia)

    @cached_property
    def stated(self) -> "AttitudePath":
        """The path from the attitude at t = 0, were that a fix at the limits."""
        return AttitudePath(self, 0, self.quaternion, self.rate, self.angle_limit, self.rate_limit)

    @cached_property
    def conserved(self) -> Array:
        """N of Lemma T1."""
        least, _, most = np.linalg.eigvalsh(inertia := self._inertia)
        form: Array = ((least + most) * inertia - inertia @ inertia) / (least * most)
        return form

    @cached_property
    def constants(self) -> tuple[float, float, float]:
        """n, k and c of Lemmas T1 and T2."""
        moments = np.linalg.eigvalsh(self._inertia)
        ratios = (np.roll(moments, -1) - np.roll(moments, -2)) / moments
        stretch = math.sqrt(np.linalg.eigvalsh(self.conserved)[-1])
        return stretch, float(abs(ratios).max()), float(abs(ratios.sum() - ratios).max())

    @cached_property
    def products(self) -> Array:
        """(21, 7): the derivative of (rate, quaternion), by the products of the rate with both."""
        inertia, axes, table = self._inertia, np.eye(3), np.zeros((3, 7, 7))
        table[:, :3, :3] = np.cross(inertia[:, None], axes) @ np.linalg.inv(inertia)
        table[:, 3:6, 3:6] = 0.5 * np.cross(axes, axes[:, None])
        table[:, 3:6, 6], table[:, 6, 3:6] = -0.5 * axes, 0.5 * axes
        return table.reshape(21, 7)

    @property
    def _inertia(self) -> Array:
        return np.eye(3) if self.inertia is None else self.inertia


class AttitudePath:
    """The model's motion from one fix, before it too, and the true target's error about that."""

    def __init__(
        self,
        tumble: Tumble,
        time: int,
        quaternion: ArrayLike,
        rate: ArrayLike,
        angle_bound: float,
        rate_bound: float,
    ) -> None:
        """The arguments after `tumble` are those of an `AttitudeFix`."""
        self.tumble, self._time = tumble, seconds(time)
        self._start = np.append(rate, unit(np.array(quaternion, dtype=float)))
        self._speed = math.sqrt(self._start[:3] @ tumble.conserved @ self._start[:3])
        self._step = _STEP_ANGLE / max(self._speed, 1e-9)
        self._followed = math.inf if tumble.inertia is None else _MOST_STEPS * self._step
        slip = _STEP_ERROR * self._speed
        self._angle, self._rate = angle_bound + _STEP_ERROR, rate_bound + slip
        self._push = tumble.acceleration_limit + slip / self._step
        self._series: tuple[list[Array], list[Array]] = [], []

    def at(self, times: Array) -> tuple[Rotation, Array]:
        """The attitudes at these times (s), from body to inertial axes, and the rates (N, 3)."""
        elapsed, rate = times - self._time, self._start[:3]
        if self.tumble.inertia is None:
            turns = Rotation.from_rotvec(elapsed[:, None] * rate)
            return Rotation.from_quat(self._start[3:]) * turns, np.tile(rate, (len(times), 1))
        followed = elapsed.clip(-self._followed, self._followed)
        steps, shares = np.divmod(np.abs(followed) / self._step, 1.0)
        ways = zip((elapsed < 0.0).tolist(), steps.astype(int).tolist(), strict=True)
        series = np.array([self._series_of(*each) for each in ways])
        states = (np.vander(shares, _ORDER + 1, increasing=True)[:, None] @ series)[:, 0]
        attitudes, rates = Rotation.from_quat(states[:, 3:]), states[:, :3]
        if (beyond := elapsed - followed).any():
            attitudes = attitudes * Rotation.from_rotvec(beyond[:, None] * rates)
        return attitudes, rates

    def fastest(self, times: Array, beyond: float = 0.0) -> Array:
        """W of Lemma T1, from the fix up to each time and so many seconds `beyond`."""
        elapsed = np.abs(times - self._time) + beyond
        found: Array = self._speed + self.tumble.constants[0] * (self._rate + self._push * elapsed)
        return found

    def swerve(self, fastest: float) -> float:
        """The bound on R'' of Lemma T5."""
        return (1.0 + self.tumble.constants[1] / math.sqrt(3.0)) * fastest**2 + self._push

    def errors(self, times: Array) -> Array:
        """Bounds (N, 2) on the angle and on the rate's error, from the fix up to each time."""
        elapsed, fastest = np.abs(times - self._time), self.fastest(times)
        growth = self.tumble.constants[2] / math.sqrt(3.0) * fastest
        with np.errstate(all="ignore"):  # An overflow leaves the bounds that always hold.
            span = elapsed * exprel(growth * elapsed)
            angle = self._angle + (self._rate + 0.5 * self._push * elapsed) * span
            rate = self._rate + (growth * self._rate + self._push) * span
        angle += _STEP_ERROR * elapsed / self._step
        unknown = elapsed > self._followed
        angle[unknown] = rate[unknown] = math.inf
        return np.stack((np.fmin(angle, math.pi), np.fmin(rate, 2.0 * fastest)), axis=1)

    def _series_of(self, backwards: bool, step: int) -> Array:
        """The Taylor coefficients (order + 1, 7) of a step, by the share of it."""
        known = self._series[backwards]
        products = self.tumble.products * (-self._step if backwards else self._step)
        while len(known) <= step:
            series = np.empty((_ORDER + 1, 7))
            series[0] = known[-1][::-1].sum(axis=0) if known else self._start
            series[0, 3:] /= length(series[0, 3:])
            for order in range(1, _ORDER + 1):
                pairs = series[:order, :3].T @ series[order - 1 :: -1]
                series[order] = pairs.ravel() @ products / order
            known.append(series)
        return known[step]


@dataclass(frozen=True)
class BodyFrame:
    """The target's own axes, as one fix predicts them."""

    path: AttitudePath

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The gains hold for the true axes too."""
        assert anchor.times is not None
        fastest = self._fastest(anchor)
        transforms = body_transforms(*self.path.at(anchor.times))
        return FrameSamples(transforms, (1.0, fastest, self.path.swerve(fastest)))

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Lemma T5. The error that turns these axes is the path's own: an angle and a rate."""
        chord = 2.0 * np.sin(0.5 * np.minimum(ephemeris_error[:, 0], math.pi))
        return np.stack((chord, ephemeris_error[:, 1] + self._fastest(anchor) * chord), axis=1)

    def _fastest(self, anchor: AnchorSamples) -> float:
        assert anchor.times is not None
        return float(self.path.fastest(anchor.times, anchor.step).max())


def body_transforms(attitudes: Rotation, rates: Array) -> Array:
    """[[R, 0], [R', R]] (N, 6, 6) of a body with these attitudes, and rates in its own axes."""
    columns = attitudes.as_matrix()  # Those of R, as rows.
    transforms = np.zeros((len(rates), 6, 6))
    transforms[:, :3, :3] = transforms[:, 3:, 3:] = columns.swapaxes(1, 2)
    transforms[:, 3:, :3] = np.cross(columns, rates[:, None]).swapaxes(1, 2)
    return transforms
