"""A held escape under cr3bp keeps its bounds against the costate of its closed loop.

The truth is flown in inertial axes, in which the two bodies circle. So it shares no centrifugal or
Coriolis term with the model or the plant. The system is shrunk and sped up to the bench's sizes.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import expm

import escape_bench
from escape_bench import END, FACES, SAMPLE, Bench, Case, attack
from halo import MODEL, ORBITS, before_perilune, flown
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import block_norms, norms, unit


class Circling:
    """A model's two bodies. States and pushes are given and returned in its turning axes."""

    def __init__(self, model):
        self.model, self._mus = model, np.array([model.earth_mu, model.moon_mu])
        self._arms = model.distance * np.array([-model.moon_mu, model.earth_mu]) / self._mus.sum()
        self._rate = np.sqrt(self._mus.sum() / model.distance**3)
        self._spin = self._rate * np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])

    def step(self, states, push, span):
        """The Runge-Kutta-Nyström rule, from an instant at which both sets of axes agree."""
        count = int(np.ceil(span / 1.25))
        place, h = states[..., :3], span / count
        speed = states[..., 3:] + place @ self._spin
        for time in h * np.arange(count):
            a = self._pull(place, push, time)
            b = self._pull(place + h / 2 * speed + h * h / 8 * a, push, time + h / 2)
            c = self._pull(place + h * speed + h * h / 2 * b, push, time + h)
            place = place + h * speed + h * h / 6 * (a + 2 * b)
            speed = speed + h / 6 * (a + 4 * b + c)
        back = self._axes(span).T
        return np.concatenate((place @ back, (speed - place @ self._spin) @ back), axis=-1)

    def seen(self, offset, target):
        """An offset's position in the target's orbit frame about the Moon."""
        radial = unit(target[:3] - (self._arms[1], 0.0, 0.0))
        normal = unit(np.cross(radial, target[3:]))
        return np.array([radial, np.cross(normal, radial), normal]) @ offset[:3]

    def _axes(self, time):
        cos, sin = np.cos(self._rate * time), np.sin(self._rate * time)
        return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])

    def _pull(self, place, push, time):
        axes = self._axes(time)
        offsets = place[..., None, :] - np.outer(self._arms, axes[0])
        return push @ axes - (offsets * (self._mus / norms(offsets) ** 3)[..., None]).sum(axis=-2)


class CislunarBench(Bench):
    """About a `target` of the real system, with lengths times `size` and rates times `pace`."""

    def __init__(self, target, holes, size, pace, case):
        mass = pace**2 * size**3
        lengths = {**holes, "max_radius": MODEL.max_radius, "distance": MODEL.distance}
        model = replace(
            MODEL,
            earth_mu=mass * MODEL.earth_mu,
            moon_mu=mass * MODEL.moon_mu,
            **{name: size * length for name, length in lengths.items()},
        )
        self.case, self.world = case, Circling(model)
        self.target = target * np.repeat([size, size * pace], 3)
        self.start = self.target + np.array([0, 0.7, 0.7, 0, 0, 0]) * case.range
        self.path = [self.target]
        for _ in range((END + case.drift) // SAMPLE):
            self.path.append(self.step(self.path[-1], np.zeros(3), SAMPLE))
        self.steps = [self._transition(0.5 * (a + b)[:3]) for a, b in pairwise(self.path)]
        self.sizes = np.full(6, 3e4)
        self.plan = self._plan()

    def step(self, states, push, span):
        return self.world.step(states, push, span)

    def kappa(self, offset, target):
        return FACES @ self.world.seen(offset, target) - self.sizes

    def mission(self):
        mission, target = super().mission(), Ephemeris(self.world.model, self.target)
        constraints = tuple(replace(each, anchor=target) for each in mission.constraints)
        return replace(mission, dynamics=self.world.model, target=target, constraints=constraints)

    def _transition(self, position):
        system, model = np.eye(9, k=3), self.world.model
        system[3:6, :3], system[3:6, 3:6] = model.gradient(position), model.damping
        both = expm(SAMPLE * system)
        return both[:6, :6], both[:6, 6:]


# On the wide halo, Coriolis weighs as much as the gradient does.
PLACES = {
    "perilune": (before_perilune(1.0), {"min_radius": 2.9e6, "earth_radius": 1e8}, 1e-2, 7.0),
    "wide halo": (ORBITS["wide halo"], {"min_radius": 3.5e7, "earth_radius": 2.2e8}, 1e-3, 130.0),
}
FIX, LATE = (0.25, 5e-4), {"latency": 50, "delay": 10}
CASES = {
    "disturbance": Case(disturbance=2.5e-5),
    # A wrong map only spoils the feedback and widens the tube, so it shows where there is none.
    "no feedback": Case(fix=(2.0, 5e-3), stage=0),
    "fix's velocity": Case(fix=(0.0, 5e-3), **LATE),
    "impulse's error": Case(thruster=0.05, burn=0.05, **LATE),
    "feedback's error": Case(impulsive=False, disturbance=2.5e-5, fix=FIX, thruster=0.02),
    "waiting stages": Case(disturbance=2.5e-5, intervals=(200, 280), stage=160, patient=True),
    "gradient": Case(relative=True, gradient=1e-7, range=50.0),
    "drift": Case(drift=600, disturbance=2.5e-6, fix=FIX),
}


def test_the_plant_and_the_model_agree_with_bodies_that_circle():
    start = before_perilune(0.5)
    truth = Circling(MODEL).step(start, np.zeros(3), 3600.0)
    plant = flown(start[None], 2.0, np.zeros((1800, 1, 3)))[-1, 0]
    model = Ephemeris(MODEL, start).states(np.array([3600.0]))[0, 0]
    assert (block_norms(np.array([plant, model]) - truth) < [1e-4, 1e-7]).all()


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("case", CASES)
def test_the_truth_comes_near_its_reach_and_keeps_its_bounds(case, place, monkeypatch):
    monkeypatch.setattr(escape_bench, "Bench", partial(CislunarBench, *PLACES[place]))
    rounds = 1 if CASES[case].stage else 6
    shares = attack(CASES[case], np.random.default_rng(1), rounds, wanted=(0.0, 0.95))
    assert shares[1] >= 0.95
