import numpy as np
import pytest

from orbit_sim.plant import Plant
from rit_cbf.events import Command, Status
from rit_cbf.model.timers import nanoseconds
from rit_cbf.scenario import parse_scenario

TABLE = """
format_version: 1
name: table
duration: 100
dynamics: {model: double_integrator, disturbance_bound: 0}
chaser: {state: {position: [0, 0, 0], velocity: [0, 0, 0]}}
actuator: {kind: impulsive}
timers: {sample_period: 1, measurement_interval: 10}
station: {position_limit: 0.5, velocity_limit: 0.01}
guidance: {law: none}
constraints: [{name: wall, kind: polytope, faces: [{normal: [1, 0, 0], distance: 1000}]}]
"""

ORBIT = """
format_version: 1
name: orbit
epoch: 2024-03-01T00:00:00Z
duration: 5700
dynamics: {disturbance_bound: 0}
target:
  elements: {semi_major_axis: 6900 km, eccentricity: 0.01, inclination: 51.6, ascending_node: 30}
chaser: {offset: {frame: orbit}}
actuator: {kind: impulsive}
timers: {sample_period: 30, measurement_interval: 600}
station: {position_limit: 1, velocity_limit: 0.001}
guidance: {law: none}
constraints: [{name: range, kind: keep_in_sphere, radius: 100000 km}]
plant: {disturbance: none}
"""


@pytest.fixture
def table():
    """Makes a scenario with no gravity, at rest 1 km from a wall, with some keys changed."""
    return lambda changes=None: parse_scenario(TABLE, changes, check_start=False)


@pytest.fixture
def orbit():
    """Makes a scenario that coasts one low orbit with no errors, with some keys changed."""
    return lambda changes=None: parse_scenario(ORBIT, changes, check_start=False)


@pytest.fixture
def command():
    def make(time, vector, identity=None):
        time = nanoseconds(time)
        identity = time if identity is None else identity
        return Command(identity, time, np.array(vector, dtype=float), Status.CERTIFIED)

    return make


@pytest.fixture
def fly():
    """Flies commands open loop: the state at each sample, each (time, event), and the verdict."""

    def run(scenario, commands=()):
        plant, states, events = Plant(scenario), [], []
        for each in commands:
            plant.submit(each)
        for time in range(0, plant.last_sample + 1, scenario.timers.sample_period):
            events += [(time, event) for event in plant.advance(time)]
            states.append(plant.truth().state)
        return np.array(states), events, plant.verdict()

    return run
