import importlib

import pytest

RELEASED = """
adversary arcs atmosphere bodies burns closest_approach coasts disturbance drift
error_sources faults fix_shape foreseen gravity_field ground_station main motion outlook
paths perturbations plant premises referee sheets strays sun_and_moon thrusters ticks
time_scales tracker unmodelled verdict wandering
"""


@pytest.mark.parametrize("name", RELEASED.split())
def test_a_released_path_gives_the_module_itself(name):
    module = importlib.import_module(f"orbit_sim.{name}")
    assert module is importlib.import_module(module.__name__)
    assert module.__name__.rpartition(".")[2] == {"strays": "ephemeris_error"}.get(name, name)


def test_the_referee_is_where_it_was_released():
    from orbit_sim.referee import Referee

    assert Referee.__module__ == "orbit_sim.referee"
