"""The paper's tube: one ball for position and one for velocity (Lemmas 1 and 3)."""

from dataclasses import dataclass

import numpy as np

from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.tubes.arc import Arc


def ball_support(directions: Array, radii: Array) -> Array:
    """l_hr rho_r + l_hv rho_v, for directions (..., rows, 6) and radii (..., 2)."""
    support: Array = (block_norms(directions) @ radii[..., None])[..., 0]
    return support


@dataclass(frozen=True)
class Ball:
    """Radii that grow with the l_fr of the whole region."""

    position: float
    velocity: float

    @property
    def radii(self) -> tuple[float, float]:
        """rho_r and rho_v."""
        return self.position, self.velocity

    @property
    def shaped(self) -> bool:
        """A ball is no more than its radii."""
        return False

    def support(self, directions: Array) -> Array:
        """The largest a . e over both balls."""
        return ball_support(directions, np.array(self.radii))

    def after_impulse(self, error: float) -> "Ball":
        """The thruster's error adds to the velocity bound that the observer already has."""
        return type(self)(self.position, self.velocity + error)

    def along(self, arc: Arc) -> "BallPath":
        """q at each grid point."""
        return BallPath(type(self), arc.grown(self.radii, self._lipschitz(arc)))

    def _lipschitz(self, arc: Arc) -> float:
        return arc.lipschitz


class LocalBall(Ball):
    """Radii that grow with the l_fr of the tube about each arc (Remark 3)."""

    def _lipschitz(self, arc: Arc) -> float:
        return arc.bounds[1]


@dataclass(frozen=True, eq=False)
class BallPath:
    """A ball at every grid point."""

    kind: type[Ball]
    radii: Array

    @property
    def envelope(self) -> Array:
        """The radii."""
        return self.radii

    def support(self, directions: Array, span: slice) -> Array:
        """The largest a . e at each grid point."""
        return ball_support(directions, self.radii[span])

    def at(self, index: int) -> Ball:
        """The ball at one grid point."""
        return self.kind(*self.radii[index].tolist())
