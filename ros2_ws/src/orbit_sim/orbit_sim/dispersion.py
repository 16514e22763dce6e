"""Scatters a scenario's start by its `plant.dispersion`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from orbit_sim.errors.error_sources import stream
from rit_cbf.model.arrays import Array, length
from rit_cbf.scenario import Scenario, ScenarioError

MOST_DRAWS = 100
_START = 1000  # The random stream of the start, apart from those of the plant.


class Dispersed(NamedTuple):
    """A scenario, how far its start was moved (m, m/s), and how many starts were refused first."""

    scenario: Scenario
    offset: float = 0.0
    speed_offset: float = 0.0
    redrawn: int = 0


def dispersed(scenario: Scenario, seed: int, overrides: Mapping[str, object]) -> Dispersed:
    """The scenario with these changes and this seed's start. An unsafe start is drawn again."""
    radii = scenario.dispersion
    if not (radii.position or radii.velocity):
        return Dispersed(scenario.with_overrides(overrides))
    generator, refusal = stream(seed, _START), ""
    for draw in range(MOST_DRAWS):
        offset, speed = radii.position * _in_ball(generator), radii.velocity * _in_ball(generator)
        state = (scenario.initial_state + np.concatenate((offset, speed))).tolist()
        chaser = {"state": {"position": state[:3], "velocity": state[3:]}}
        try:
            moved = scenario.with_overrides({**overrides, "chaser": chaser})
        except ScenarioError as error:
            refusal = str(error)
            continue
        return Dispersed(moved, length(offset), length(speed), draw)
    raise ScenarioError(
        f"all {MOST_DRAWS} dispersed starts were refused; lower plant.dispersion. {refusal}"
    )


def _in_ball(generator: np.random.Generator) -> Array:
    direction = generator.normal(size=3)
    point: Array = direction * generator.random() ** (1.0 / 3.0) / length(direction)
    return point
