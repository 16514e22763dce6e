import math
import subprocess
import sys

import numpy as np
import pytest

from rit_cbf.model.timers import SECOND
from rit_cbf.tubes import TightTube, compiled
from rit_cbf.tubes.linear import LinearPath
from rit_cbf.tubes.prediction import Belief
from rit_cbf.tubes.tight import HeldPath
from worlds import mission_with


@pytest.mark.parametrize("world", ["orbit", "spring"])
def test_a_compiled_step_gives_the_tube_of_the_array_code(world):
    mission, draw = (
        mission_with("icosahedron", world, impulsive=False, tube=TightTube),
        np.random.default_rng(3),
    )
    state = mission.target.states(np.zeros(1))[0, 0] + [40, -70, 9, 0.3, 0.1, -0.2]
    belief, predictor = Belief(0, state, TightTube(2.0, 0.1)), mission.predictor()
    for _ in range(20):
        thrust, error = draw.normal(size=3) * 0.01, draw.uniform(1e-4, 1e-2)
        forecast, tube = predictor.forecast(belief, SECOND // 5, 1, thrust, error), belief.tube
        assert isinstance(forecast.tubes, HeldPath)
        slow = LinearPath(tube._few(tube.shapes, 12), forecast.arc, forecast.tubes.envelope)
        belief, directions = forecast.belief(1), draw.normal(size=(2, 30, 6))
        np.testing.assert_allclose(belief.tube.radii, slow.at(1)[0], rtol=1e-7)
        ends = forecast.tubes.support(directions, slice(None))
        np.testing.assert_allclose(
            ends[1], TightTube(*slow.at(1)[0], slow.at(1)[1]).support(directions[1]), rtol=1e-7
        )
        quick = compiled.support(tube.shapes, *tube.radii, directions[0])
        np.testing.assert_allclose(quick, ends[0], rtol=1e-12)
    assert len(belief.tube.shapes) == 13


@pytest.mark.parametrize("lost", [math.nan, math.inf])
def test_lost_ellipsoids_leave_the_balls(lost):
    shapes = np.full((1, 6, 6), lost)
    assert compiled.support(shapes, 2.0, 3.0, np.eye(6)).tolist() == [2, 2, 2, 3, 3, 3]


FLIGHT = """
import sys
from orbit_sim.plant import Plant
from rit_cbf import load_scenario

def made():
    modules = [sys.modules.get(f"rit_cbf.{each}.compiled") for each in ("tubes", "verifier")]
    members = [each for module in modules if module for each in vars(module).values()]
    return sum(len(getattr(each, "signatures", ())) for each in members)

scenario = load_scenario(sys.argv[1], {"filter.escape": "off", "guidance.law": "hostile"})
controller, plant, before = scenario.controller(), Plant(scenario), made()
for sample in range(12):
    time = sample * scenario.mission.timers.sample_period
    for event in plant.advance(time):
        controller.handle(event)
    if command := controller.step(time).command:
        plant.submit(command)
print(made() - before, before > 0, "numba" in sys.modules)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("name", "needed"), [("docking", True), ("rendezvous", False)])
def test_nothing_compiles_in_flight_and_impulses_need_no_compiler(name, needed):
    flown = subprocess.run([sys.executable, "-c", FLIGHT, name], capture_output=True, text=True)
    assert flown.stdout.split() == ["0", str(needed), str(needed)], flown.stderr
