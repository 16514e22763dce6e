"""The 9:2 halo orbit and others near the Moon, and worst truths that the plant's field carries."""

from functools import cache

import numpy as np

from orbit_sim.propagation.motion import CislunarMotion
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import unit
from rit_cbf.model.forces.three_body import ThreeBody
from rit_cbf.model.transition import transitions

MODEL = ThreeBody(min_radius=2.9e6)
MOON = MODEL.bodies[1]
APOLUNE = np.array([393166797.986, 0, -70024134.5404, 0, -105.4302345543, 0])
PERIOD = 567030.1714
L1, L2 = 322001418.185, 444646389.328
ORBITS = {
    "retrograde": np.array([307798393.584, 0, 0, 0, 539.03582845, 0]),
    "lyapunov": np.array([316801496.596, 0, 0, 0, 129.27189655, 0]),
    "wide halo": np.array([451472383.050, 0, -30779839.358, 0, -188.97334479, 0]),
}


@cache
def before_perilune(hours):
    return Ephemeris(MODEL, APOLUNE).states(np.array([PERIOD / 2 - 3600.0 * hours]))[0, 0]


def as_orbit(state):
    return {"state": {"position": state[:3].tolist(), "velocity": state[3:].tolist()}}


def flown(states, step, pushes):
    """States (steps + 1, N, 6) from `states` (N, 6), with one of `pushes` (N, 3) in each step."""
    motion, path = CislunarMotion(MODEL), [states.T]
    for push in pushes:
        path.append(path[-1] + motion.change(path[-1], np.transpose(push), step))
    return np.array(path).swapaxes(1, 2)


def worst_truths(start, span, aims, radii, push, step=20.0):
    """The free path (steps + 1, 6), and truths that end as far as can be along `aims` (N, 6)."""
    steps = round(span / step)
    path = flown(start[None], span / steps, np.zeros((steps, 1, 3)))[:, 0]
    forward = transitions(MODEL, path[:, :3], span / steps)
    costates = aims @ forward[-1] @ np.linalg.inv(forward)
    errors = unit(costates[0, :, :3]) * radii[0], unit(costates[0, :, 3:]) * radii[1]
    pushes = push * unit(costates[:-1, :, 3:] + costates[1:, :, 3:])
    return path, flown(start + np.hstack(errors) * (1.0 - 1e-9), span / steps, pushes)
