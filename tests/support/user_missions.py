"""Missions as users write them, drawn at random: real forces, and every setting at its default."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from rit_cbf import Scenario, parse_scenario

Keys = dict[str, Any]
_MU, _EARTH, _HOUR = 3.986004418e14, 6378e3, 3600.0
_GEOSTATIONARY_RATE = 7.2921e-5


class _Dice:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return float(f"{low * (high / low) ** self._random.random():.3g}")

    def one_of(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]


def _low_orbit(dice: _Dice, hours: float) -> tuple[Keys, float]:
    """Beside a real target on relative fixes, and the mean motion (1/s)."""
    axis, drift = _EARTH + dice.between(560e3, 800e3), 16e3 * max(hours / 12.0, 0.5) ** 1.1
    forces = dict.fromkeys(("drag", "solar_pressure", "sun", "moon"), True)
    keys = {
        "duration": round(6 * hours) * 600,
        "dynamics": {
            "j2": 1.08262668e-3,
            "true_pole": True,
            "disturbance_bound": 2e-7,
            "disturbance_gradient": 6e-10,
        },
        "target": {
            "elements": {
                "semi_major_axis": axis,
                "eccentricity": 0.001,
                "inclination": f"{dice.one_of(51.6, 70.0, 97.8)} deg",
            }
        },
        "tracking": [
            {
                "body": "target",
                "interval": "90 min",
                "position_limit": 600,
                "velocity_limit": 0.7,
                "drift": {"position": drift, "velocity": 1.1e-3 * drift},
            }
        ],
        "plant": {
            "perturbations": {"gravity_degree": 8, "area_to_mass": 0.006, **forces},
            "bodies": [{"body": "target", "area_to_mass": 0.0065}],
        },
    }
    return keys, math.sqrt(_MU / axis**3)


def _impulses(dice: _Dice, limit: float) -> Keys:
    return {"kind": "impulsive", "relative_error": dice.between(0.01, 0.05), "limit": limit}


def _timers(period: int, interval: int, dwell: int) -> Keys:
    return {"sample_period": period, "measurement_interval": interval, "dwell_time": dwell}


def _gnss(dice: _Dice) -> Keys:
    error = dice.between(0.2, 1.0)
    return {"relative": True, "position_limit": error, "velocity_limit": 2e-3 * error}


def _circling(radial: float, across: float, rate: float) -> Keys:
    """At the top of a closed relative orbit."""
    velocity = [0, -2.0 * rate * radial, rate * across]
    return {"frame": "orbit", "position": [radial, 0, 0], "velocity": velocity}


def _sphere(name: str, radius: float) -> Keys:
    return {"name": name, "kind": "keep_out_sphere", "radius": radius}


def _box(name: str, *half_widths: float) -> Keys:
    return {"name": name, "kind": "box", "frame": "orbit", "half_widths": list(half_widths)}


def _formation(dice: _Dice) -> Keys:
    keys, rate = _low_orbit(dice, dice.between(8, 72))
    size, room = dice.between(120, 600), dice.between(1.6, 3.0)
    return keys | {
        "chaser": {"offset": _circling(size, size * dice.between(0.5, 1.0), rate)},
        "actuator": _impulses(dice, dice.between(0.03, 0.2)),
        "timers": _timers(60, dice.one_of(900, 1800, 2700), dice.one_of(300, 600)),
        "station": _gnss(dice),
        "constraints": [
            _sphere("partner", size * dice.between(0.2, 0.45)),
            _box("link", room * size, 2.0 * room * size, room * size),
        ],
    }


def _approach(dice: _Dice) -> Keys:
    keys, _ = _low_orbit(dice, dice.between(5, 20))
    start, radius = dice.between(5e3, 50e3) * dice.one_of(-1, -1, 1), dice.between(20, 100)
    share, station = dice.between(2e-3, 1e-2), _gnss(dice)
    if dice.one_of(True, True, False):
        station |= {
            "position_limit": 1.07 * share * abs(start),
            "velocity_limit": 3.7e-4 * share * abs(start),
            "range_model": {"position_gain": 0.47 * share, "velocity_gain": 1.6e-4 * share},
        }
    below = start**2 / (2.0 * keys["target"]["elements"]["semi_major_axis"])
    goal = math.copysign(radius * dice.between(2, 4), start)
    return keys | {
        "chaser": {"offset": {"frame": "orbit", "position": [-below, start, 0]}},
        "actuator": _impulses(dice, dice.between(0.4, 2.0)),
        "timers": _timers(30, dice.one_of(300, 600), dice.one_of(60, 120)),
        "station": station,
        "guidance": {"goal": [0, goal, 0], "tolerance": max(0.1 * abs(goal), 5.0)},
        "constraints": [_sphere("client", radius)],
    }


def _colocation(dice: _Dice) -> Keys:
    days, size = round(dice.between(2, 7)), dice.between(3.5e3, 8e3)
    drift, width = 5.2e3 * days, dice.one_of(55e3, 73.6e3)
    neighbour = {"orbit": {"offset": _circling(-size, -size, _GEOSTATIONARY_RATE)}}
    forces = dict.fromkeys(("sun", "moon"), True)
    return {
        "duration": f"{days} d",
        "dynamics": {
            "j2": 1.08262668e-3,
            "true_pole": True,
            "solar_pressure": 0.026,
            "disturbance_bound": 1e-7,
            **forces,
        },
        "target": {"slot": {"longitude": f"{dice.between(5, 355)} deg"}},
        "chaser": {"offset": _circling(size, size, _GEOSTATIONARY_RATE)},
        "actuator": _impulses(dice, dice.between(0.3, 2.0)),
        "timers": _timers(600, dice.one_of(6, 12, 24) * 3600, dice.one_of(1, 3) * 3600),
        "station": {"position_limit": dice.between(30, 150), "velocity_limit": 5e-3},
        "tracking": [
            {
                "body": "neighbour",
                "interval": "1 d",
                "position_limit": 1000,
                "velocity_limit": 0.08,
                "drift": {"position": drift, "velocity": 7.5e-5 * drift},
            }
        ],
        "constraints": [
            _box("slot", 35e3, width, width),
            _sphere("neighbour", dice.between(1e3, 2.5e3)) | neighbour,
        ],
        "plant": {"perturbations": {"gravity_degree": 8, "area_to_mass": 0.02}},
    }


def _inspection(dice: _Dice) -> Keys:
    hours = dice.between(6, 24)
    keys, _ = _low_orbit(dice, hours)
    size, start = dice.between(100, 300), dice.between(600, 3000)
    return keys | {
        "chaser": {"offset": {"frame": "orbit", "position": [0, -start, 0]}},
        "actuator": _impulses(dice, dice.between(0.2, 1.0)),
        "timers": _timers(30, dice.one_of(300, 600, 900), 120),
        "station": _gnss(dice),
        "guidance": {
            "ellipse": {"radial": size, "cross_track": size},
            "arrival_time": round(dice.between(2, 4) * _HOUR),
            "tolerance": 0.15 * size,
        },
        "constraints": [
            _sphere("client", size * dice.between(0.25, 0.5)),
            {"name": "link", "kind": "keep_in_sphere", "radius": 2.0 * start},
        ],
    }


KINDS: dict[str, Callable[[_Dice], Keys]] = {
    "formation": _formation,
    "approach": _approach,
    "colocation": _colocation,
    "inspection": _inspection,
}


def draw_mission(seed: int) -> Scenario:
    """The kinds take turns, and so do random and adversarial errors. Its name is its kind."""
    name, draw = list(KINDS.items())[seed % len(KINDS)]
    keys = {"name": name, "seed": seed, "epoch": "2026-05-04T00:00:00Z", **draw(_Dice(seed))}
    keys["plant"]["disturbance"] = ("random", "adversarial")[seed // len(KINDS) % 2]
    return parse_scenario(yaml.safe_dump(keys))
