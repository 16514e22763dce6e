"""Certified decisions are true of flights that share no code with the product.

RIT_CBF_FLIGHTS=1000 draws that many at random.
"""

import os

import numpy as np
import pytest

from real_flights import Flight, Ripples, acceleration, size
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.offsets import Carried

TIMING = {"effects": ("timing",), "lag": 3, "drift": 0}
FAR_TARGET = {"effects": ("target",), "relative": True, "drift": 0}
ATTACKS = {
    "impulses off their time": (0, TIMING | {"impulsive": True}),
    "holds off their time": (0, TIMING | {"impulsive": False}),
    "a drift after commands off their time": (1, TIMING | {"drift": 6}),
    "a fixed point": (1, FAR_TARGET | {"world": "table", "pinned": True, "far": 1.0}),
    "turned axes": (
        0,
        FAR_TARGET
        | {"world": "eccentric", "far": 1e3, "near_kind": "box"}
        | {"near_frame": "orbit", "zone_frame": "orbit"},
    ),
    "a turned plane": (0, FAR_TARGET | {"world": "low", "far": 1e3, "near_kind": "approach_plane"}),
    "curved and damped dynamics": (6, FAR_TARGET | {"world": "ripples", "far": 30.0}),
    "a zone carried by a target that burns": (
        1,
        FAR_TARGET
        | {"effects": ("burn",), "world": "low", "impulsive": False, "target_interval": 11}
        | {"zone_kind": "box", "zone_frame": "orbit", "apart": 2000.0},
    ),
    "a drift past a zone on chained limits": (
        2,
        {"effects": ("zone",), "drift": 6, "passive": "zone"}
        | {"zone_burn": 0.02, "zone_interval": 11, "zone_drift": False},
    ),
    "singular shapes": (0, {"effects": ("shape",), "world": "table", "tube": "tight"}),
}
"""In each, one effect is alone, so that no other slack hides a missing term."""


@pytest.mark.parametrize("name", ATTACKS)
def test_one_effect_at_its_bound_breaks_no_claim(name):
    seed, chosen = ATTACKS[name]
    found = Flight(seed, **chosen).fly()
    assert found.certified
    assert not found.broken


@pytest.mark.parametrize("escape", ["off", pytest.param("auto", marks=pytest.mark.slow)])
def test_random_flights_break_no_claim(escape):
    seeds = range(int(os.environ.get("RIT_CBF_FLIGHTS", "5")))
    found = [Flight(seed, escape=escape).fly() for seed in seeds]
    assert any(each.assured for each in found) == (escape == "auto")
    assert sum(each.certified for each in found) > 10 * len(found)
    assert not {seed: each.broken for seed, each in enumerate(found) if each.broken}


@pytest.mark.parametrize(("start", "moved"), [(628.0, 2.0), (0.0, 1200.0)])
def test_a_carried_zone_departs_from_a_free_body_by_no_more_than_its_wander(start, moved):
    old = np.array([start, 0.0, 0.0, 0.0, 0.0, 0.0])
    starts = old + np.outer([30.0, 0.0, moved], np.eye(6)[0])
    parts, times = [Ephemeris(Ripples(), start) for start in starts], np.linspace(0.0, 20.0, 5)
    zone = Carried(Ripples(), *parts).sample(times)
    own, before, after = (acceleration("ripples", part.states(times)) for part in parts)
    departure = size(own - before + after - acceleration("ripples", zone.states)).max()
    assert 0.3 * zone.wander < departure <= zone.wander
