"""A scenario's model of gravity, with every force that its keys put into it."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

from rit_cbf.model.dynamics import Gravity
from rit_cbf.model.forces.tides import Tides
from rit_cbf.scenario.files.dates import parse_date
from rit_cbf.scenario.schema.mission import DynamicsKeys

if TYPE_CHECKING:
    from rit_cbf.scenario.sky import Sky

HIGHEST = 1e8
"""The radius (m) within which an orbit must stay if the model has tides."""


class Forces:
    """Whatever flies or carries a state takes its model from here, so that all of them agree."""

    def __init__(self, keys: DynamicsKeys, epoch: str | None) -> None:
        self._keys, self._epoch = keys, epoch

    @cached_property
    def sky(self) -> "Sky":
        """The Sun, the Moon and the Earth's axes."""
        from rit_cbf.scenario.sky import Sky  # ERFA is imported only for a scenario that needs it.

        assert self._epoch is not None
        return Sky(parse_date(self._epoch))

    def gravity(self, radius: float) -> Gravity:
        """The model, with no region yet. Its drag is as stated on a circle of `radius` (m)."""
        keys = self._keys
        pole = self.sky.pole if keys.true_pole else None
        slowing = keys.drag * math.sqrt(radius / keys.mu)
        return Gravity(keys.mu, 1.0, keys.j2, keys.body_radius, pole, self._tides, slowing)

    @cached_property
    def _tides(self) -> Tides | None:
        keys = self._keys
        return Tides(self.sky.attractors(keys), HIGHEST) if keys.timed_forces else None
