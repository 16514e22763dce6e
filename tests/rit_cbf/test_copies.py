"""A controller can be copied or pickled in flight, and the copy decides as it does."""

import copy
import pickle

import pytest

from orbit_sim.plant import Plant
from rit_cbf import load_scenario


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("docking", {"guidance.law": "hostile"}),
        ("docking", {"guidance.law": "hostile", "filter.escape": "off"}),
        ("docking", {"guidance.law": "approach", "filter.brake": False, "duration": 100}),
        ("rendezvous", {"duration": 600}),
        ("station_approach", {"guidance.law": "none", "filter.escape": "off"}),
    ],
)
def test_a_copy_decides_the_same_and_leaves_the_original_alone(name, keys):
    scenario = load_scenario(name, keys)
    plant, controllers = Plant(scenario), [scenario.controller()]
    for sample in range(16):
        time = sample * scenario.timers.sample_period
        if sample == 5:
            controllers += [
                copy.deepcopy(controllers[0]),
                pickle.loads(pickle.dumps(controllers[0])),
            ]
        for event in plant.advance(time):
            for each in controllers:
                each.handle(event)
        decisions = [each.step(time) for each in controllers]
        assert decisions[0].guaranteed
        commands = [each.command and each.command.vector.tolist() for each in decisions]
        assert all(each == commands[0] for each in commands)
        assert len({(each.assured, each.margins.tobytes()) for each in decisions}) == 1
        if decisions[0].command:
            plant.submit(decisions[0].command)
