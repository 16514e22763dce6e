"""What the observer and the verifier need of a tube."""

from typing import Protocol

from rit_cbf.model.arrays import Array
from rit_cbf.tubes.arc import Arc


class Tube(Protocol):
    """A set that holds the error e = truth - estimate at one instant."""

    @property
    def radii(self) -> tuple[float, float]:
        """Bounds on the norms of the position and the velocity error."""

    @property
    def shaped(self) -> bool:
        """Whether `support` can say more than the radii do."""

    def support(self, directions: Array) -> Array:
        """A bound (rows,) on a . e for each direction a (rows, 6)."""

    def after_impulse(self, error: float) -> "Tube":
        """The tube after the velocity has jumped by a vector of norm at most `error`."""

    def along(self, arc: Arc) -> "TubePath":
        """Carry the tube along an arc that starts at this instant."""


class TubePath(Protocol):
    """A tube at every grid point of an arc."""

    @property
    def envelope(self) -> Array:
        """Radii (steps + 1, 2) that are quick to find. `radii` may be smaller."""

    @property
    def radii(self) -> Array:
        """The least radii known, (steps + 1, 2)."""

    def support(self, directions: Array, span: slice) -> Array:
        """`Tube.support` at the grid points of `span`: (points, rows, 6) gives (points, rows)."""

    def at(self, index: int) -> Tube:
        """The tube at one grid point."""
