"""The true attitude of a turning target, by an integrator of the plant's own."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from orbit_sim.errors.error_sources import ball_points, stream
from rit_cbf.model.anchors import AnchorSamples
from rit_cbf.model.arrays import Array, length, norms, unit
from rit_cbf.model.frames import FrameSamples
from rit_cbf.model.timers import seconds
from rit_cbf.model.tumble import Tumble
from rit_cbf.scenario import Scenario
from rit_cbf.scenario.tumble import build_tumble

_TORQUES = 40
"""The purpose of its random numbers."""


class TrueTumble:
    """A `Frame` whose axes are the target's true ones. They depend on the scenario alone."""

    def __init__(self, tumble: Tumble, seed: int, disturbance: str) -> None:
        """What the model leaves out is drawn now and then, or by an adversary along the rate."""
        self._tumble, self._disturbance = tumble, disturbance
        self._inertia = np.eye(3) if tumble.inertia is None else tumble.inertia
        self._inverse = np.linalg.inv(self._inertia)
        self._span = max(seconds(tumble.interval), 1.0 / (length(tumble.rate) + 1e-2))
        self._draws = ball_points(stream(seed, _TORQUES))
        self._sign = np.copysign(1.0, next(self._draws)[0])
        self._end = np.append(Rotation.from_quat(tumble.quaternion).as_matrix(), tumble.rate)
        self._pieces: list[Callable[[Array], Array]] = []

    def at(self, times: Array) -> tuple[Array, Array]:
        """The matrices (N, 3, 3) from body to inertial axes, and the rates in body axes."""
        pieces, states = np.maximum(times // self._span, 0).astype(int), np.empty((len(times), 12))
        for piece in np.unique(pieces).tolist():
            while len(self._pieces) <= piece:
                self._fly_on()
            states[pieces == piece] = self._pieces[piece](times[pieces == piece]).T
        return states[:, :9].reshape(-1, 3, 3), states[:, 9:]

    def transforms(self, times: Array) -> Array:
        """From inertial offsets to the body's, (N, 6, 6)."""
        attitudes, rates = self.at(times)
        found = np.zeros((len(times), 6, 6))
        found[:, :3, :3] = found[:, 3:, 3:] = attitudes.swapaxes(1, 2)
        found[:, 3:, :3] = np.cross(attitudes, rates[:, None]).swapaxes(1, 2)
        return found

    def sample(self, anchor: AnchorSamples) -> FrameSamples:
        """The gains are those at the samples, and are no bounds."""
        assert anchor.times is not None
        rate = float(norms(self.at(anchor.times)[1]).max())
        return FrameSamples(self.transforms(anchor.times), (1.0, rate, rate * rate))

    def errors(self, anchor: AnchorSamples, ephemeris_error: Array, pull: Array) -> Array:
        """Zero."""
        return np.zeros_like(ephemeris_error)

    def _fly_on(self) -> None:
        shares = {"random": next(self._draws), "adversarial": self._sign * unit(self._end[9:])}
        push = self._tumble.acceleration_limit * np.array(shares.get(self._disturbance, (0,) * 3))

        def change(_: float, state: Array) -> Array:
            x, y, z = rate = state[9:]
            turn = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
            euler = push - self._inverse @ turn @ self._inertia @ rate
            return np.append(state[:9].reshape(3, 3) @ turn, euler)

        span = len(self._pieces) * self._span, (len(self._pieces) + 1) * self._span
        flown = solve_ivp(
            change, span, self._end, method="DOP853", dense_output=True, rtol=1e-12, atol=1e-14
        )
        assert flown.sol is not None
        self._end = flown.y[:, -1]
        self._pieces.append(flown.sol)


def true_tumble(scenario: Scenario) -> TrueTumble | None:
    """None if the target has no attitude. It runs none of the user's code."""
    tumble = build_tumble(scenario.settings)
    return TrueTumble(tumble, scenario.seed, scenario.disturbance) if tumble else None
