"""Keplerian elements."""

import math

import numpy as np
from scipy.optimize import brentq

from rit_cbf.model.arrays import Array, dot, norms
from rit_cbf.scenario.schema.orbits import Elements


def state_from_elements(elements: Elements, mu: float) -> Array:
    """The inertial state for the `elements` of a scenario, whose angles are in degrees."""
    eccentricity = elements.eccentricity
    if elements.true_anomaly is not None:
        anomaly = math.radians(elements.true_anomaly)
    else:
        anomaly = _true_anomaly(math.radians(elements.mean_anomaly or 0.0), eccentricity)
    node, tilt, perigee = (
        math.radians(angle)
        for angle in (elements.ascending_node, elements.inclination, elements.argument_of_perigee)
    )
    to_node = np.array([math.cos(node), math.sin(node), 0.0])
    ahead = np.array([-to_node[1] * math.cos(tilt), to_node[0] * math.cos(tilt), math.sin(tilt)])
    cosine, sine = math.cos(perigee + anomaly), math.sin(perigee + anomaly)
    radial, along = cosine * to_node + sine * ahead, cosine * ahead - sine * to_node
    latus = elements.semi_major_axis * (1.0 - eccentricity**2)
    nearness = 1.0 + eccentricity * math.cos(anomaly)
    velocity = eccentricity * math.sin(anomaly) * radial + nearness * along
    return np.concatenate((latus / nearness * radial, math.sqrt(mu / latus) * velocity))


def _true_anomaly(mean: float, eccentricity: float) -> float:
    eccentric = brentq(
        lambda angle: angle - eccentricity * math.sin(angle) - mean,
        mean - 1.0,
        mean + 1.0,
        xtol=1e-18,
    )
    return 2.0 * math.atan2(
        math.sqrt(1.0 + eccentricity) * math.sin(eccentric / 2.0),
        math.sqrt(1.0 - eccentricity) * math.cos(eccentric / 2.0),
    )


def perigee_radii(states: Array, mu: float) -> Array:
    """The least radius of the osculating orbit through each state (..., 6)."""
    position, velocity = states[..., :3], states[..., 3:]
    momentum = np.cross(position, velocity)
    radial = position / np.maximum(norms(position), 1e-300)[..., None]
    eccentricity = norms(np.cross(velocity, momentum) / mu - radial)
    return dot(momentum, momentum) / mu / (1.0 + eccentricity)


def semi_major_axis(state: Array, mu: float) -> float:
    """The semi-major axis of the osculating orbit, or infinity if that is open."""
    inverse = 2.0 / float(norms(state[:3])) - float(dot(state[3:], state[3:])) / mu
    return 1.0 / inverse if inverse > 0.0 else math.inf
