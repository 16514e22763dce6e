"""The ellipsoid of the station's fixes, from the scenario's covariance."""

import math

import numpy as np

from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, block_norms
from rit_cbf.model.covariance import shape_of
from rit_cbf.model.dynamics import DoubleIntegrator
from rit_cbf.model.frames import OrbitFrame
from rit_cbf.scenario import Scenario, ScenarioError
from rit_cbf.scenario.errors import refusal

_ROUNDING = 1e-12


class FixShape:
    """`station.covariance` at `station.sigmas`. Raises if its first fix would be refused."""

    def __init__(self, scenario: Scenario) -> None:
        keys, mission = scenario.settings.station, scenario.mission
        assert keys.covariance is not None
        self._dynamics, self._turns = mission.dynamics, keys.covariance.frame == "orbit"
        self._limits = np.array([keys.position_limit, keys.velocity_limit])
        self._root = _root(shape_of(keys.covariance.matrix, keys.sigmas)[0])
        target = scenario.body_states["target"]
        weightless = isinstance(mission.dynamics, DoubleIntegrator)
        start = AnchorSamples.of(self._dynamics, target[None, None], np.zeros(1))
        if self._turns and (weightless or not start.orbiting):
            accepted = "target is not on an orbit, so give inertial"
            raise refusal("station.covariance.frame", "orbit", accepted)
        position, velocity = self.at(target)[1]
        if position > keys.position_limit or velocity > keys.velocity_limit:
            raise ScenarioError(
                f"station.covariance reaches {position:.6g} m and {velocity:.6g} m/s in inertial "
                f"axes at {keys.sigmas:g} sigmas, so every fix would be refused; raise "
                "station.position_limit and station.velocity_limit, or lower station.sigmas"
            )

    def at(self, target: Array, time: float = 0.0) -> tuple[Array, tuple[float, float]]:
        """A root L of the inertial shape, Q = L L', beside the target at `time`; and the bounds."""
        root = self._root
        if self._turns:
            anchor = AnchorSamples.of(self._dynamics, target[None, None], np.array([time]))
            root = np.linalg.solve(OrbitFrame().sample(anchor).transforms[0], root)
        bounds = np.linalg.norm(root.reshape(2, 3, 6), 2, axis=(1, 2))
        # A limit that was worked out from the same covariance must admit it.
        bounds = np.where(
            bounds * (1.0 - _ROUNDING) > self._limits, bounds, bounds.clip(0, self._limits)
        )
        return root, (float(bounds[0]), float(bounds[1]))


def error_in(root: Array, share: Array, added_to: Array) -> Array:
    """`root` times `share`, shortened so that it is still within the ellipsoid when rounded."""
    ulps = np.repeat([4.0 * math.ulp(size) for size in block_norms(added_to).tolist()], 3)
    slack = float(np.linalg.norm(np.abs(np.linalg.pinv(root, 1e-7)) @ ulps))
    return (1.0 - min(slack + 2.0 * _ROUNDING, 0.5)) * (root @ share)


def _root(shape: Array) -> Array:
    """By way of the correlations, which treat metres and metres per second alike."""
    sizes = np.sqrt(np.diag(shape))
    scales = np.where(sizes > 0.0, sizes, 1.0)
    values, vectors = np.linalg.eigh(shape / np.outer(scales, scales))
    root: Array = sizes[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
    return root
