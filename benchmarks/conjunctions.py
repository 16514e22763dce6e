"""Dodges of real conjunctions from half a day ahead, beside a linear estimate of the least fuel.

FOLDER holds conjunction messages that state a hard-body radius, such as DataFiles/PcTestCaseCDMs of
NASA's CARA Analysis Tools. The probability of each is also held against the one that it states.
"""

import argparse
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rit_cbf.guidance.planning.dodge import tangent_planes
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, circle, dot, norms, unit
from rit_cbf.model.dynamics import free_acceleration
from rit_cbf.scenario import Scenario, ScenarioError, load_scenario
from rit_cbf.scenario.files.cdm import CdmFile
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.keywords import Keywords, read_keywords
from rit_cbf.scenario.files.text import read_text
from rit_cbf.scenario.overrides import flag_overrides
from rit_cbf.scenario.spread import drifted, sensitivities
from rit_cbf_recording.collision import encounter_plane
from rit_cbf_recording.run_folder.layout import Summary
from rit_cbf_tools.simulation import simulate

LEAD, AFTER, SIGMAS = 43_200.0, 900.0, 4.0
SCENARIO = """
chaser: {offset: {frame: orbit}}
dynamics: {j2: 1.08262668e-3, disturbance_bound: 1e-7 m/s2}
actuator: {kind: impulsive, relative_error: 2 %, limit: 0.5 m/s}
timers: {sample_period: 1 min, measurement_interval: 30 min, dwell_time: 5 min}
station: {position_limit: 2 m, velocity_limit: 1 mm/s}
constraints:
  - {name: debris, kind: keep_out_sphere}
"""


class Flown(NamedTuple):
    """One conjunction. Its three amounts of delta-v are in mm/s."""

    assured: bool
    delta_v: float
    estimate: float
    off_the_zone: float
    probability: float
    stated: float
    struck: bool


def message_in(path: Path) -> Keywords:
    return max(read_keywords(read_text(path), "CDM", "TCA"), key=Keywords.created)


def load(base: Path, path: Path, changes: dict[str, Any]) -> Scenario:
    """The flight from half a day before the closest approach until the pass is over."""
    radius = CdmFile(read_text(path)).hard_body_radius() or 20.0
    overrides = {
        "epoch": format_date(parse_date(message_in(path).date("TCA")) - timedelta(seconds=LEAD)),
        "duration": LEAD + AFTER,
        "target.cdm": str(path),
        "constraints.debris.orbit.cdm": str(path),
        "constraints.debris.radius": radius,
    }
    scenario = load_scenario(base, overrides | changes)
    last = scenario.settings.constraints[0].orbit.conjunction.last or LEAD
    if last <= LEAD + AFTER:
        return scenario
    return load_scenario(base, overrides | {"duration": round(last + AFTER)} | changes)


def least_impulse(scenario: Scenario, normals: Array, depths: Array, when: float) -> float:
    """The least impulse, at any one time, that takes the pass at `when` across one of the planes.

    It allows for no error of navigation, thrust or forces.
    """
    state = coast_of(scenario).states(np.array([when]))[0, 0]
    # The flow is symplectic: what a later position owes to a burn is minus the transpose of what
    # the position at the burn owes to the later velocity.
    levers = sensitivities(state, scenario.dynamics, np.linspace(0.0, when, 721), when)[..., 3:]
    best = np.linalg.norm(levers @ normals.T, axis=1).max(axis=0)
    return max(float((depths / best).min()), 0.0)


def coast_of(scenario: Scenario) -> Ephemeris:
    return Ephemeris(scenario.dynamics, scenario.initial_state, 0.0)


def least_fuel(scenario: Scenario, path: Path) -> float:
    """The linear estimate: off the message's straight ellipse, with the hard-body radius."""
    message = CdmFile(read_text(path))
    parties, own = message.parties(scenario.epoch), message.addressee or 0
    ours, body = parties[own], parties[1 - own]
    paired = scenario.settings.station.relative
    covariance = (body.covariance() + (ours.covariance() if paired else 0.0))[:3, :3]
    offset, velocity = (ours.state - body.state).reshape(2, 3)
    plane = encounter_plane(ours.state[:3], velocity)
    root = SIGMAS * np.linalg.cholesky(plane @ covariance @ plane.T)
    ways = circle(3600, closed=True)
    normals = unit(np.vstack((ways, ways @ np.linalg.inv(root))))
    depths = norms(normals @ root) - normals @ plane @ offset
    depths += scenario.settings.constraints[0].radius
    return least_impulse(scenario, normals @ plane, depths, LEAD)


def struck(scenario: Scenario, path: Path) -> bool:
    """Whether a body within the sigmas is found that hits the coast, when flown by the model.

    No zone that holds those bodies can then be passed without fuel.
    """
    message, zone = CdmFile(read_text(path)), scenario.settings.constraints[0]
    body, model = message.parties(scenario.epoch)[1 - (message.addressee or 0)], scenario.dynamics
    squares, axes = np.linalg.eigh(body.covariance())
    root = SIGMAS * axes * np.sqrt(np.maximum(squares, 0.0))
    shift = body.state[3:] @ root[:3] / (body.state[3:] @ body.state[3:])
    rate = np.append(body.state[3:], free_acceleration(model, body.state, LEAD))
    times = places = np.linspace(zone.orbit.conjunction.first, zone.orbit.conjunction.last, 4001)
    points = coast_of(scenario).states(times)[:, 0, :3]
    for _ in range(5):
        there, velocity = np.split(drifted(body.state[None], model, places, LEAD)[:, 0], 2, axis=1)
        places = places + dot(points - there, velocity) / dot(velocity, velocity)
    wanted = points - there + velocity * (places - times)[:, None]
    # The errors of least miss for their size, to first order, are those of a ridge regression.
    left, sizes, right = np.linalg.svd(sensitivities(body.state, model, places, LEAD) @ root, False)
    ridges, wanted = np.geomspace(1e-3, 1e7, 400)[:, None, None], (wanted[:, None] @ left)[:, 0]
    errors = wanted * sizes / (sizes**2 + ridges)
    misses = np.where(norms(errors) <= 1.0, norms(wanted - sizes * errors), np.inf)
    ridge, index = np.unravel_index(misses.argmin(), misses.shape)
    error = errors[ridge, index] @ right[index]
    start = body.state + root @ error - rate * (shift @ error)
    near = times[index] + np.linspace(-0.01, 0.01, 401)
    gaps = drifted(start[None], model, near + shift @ error, LEAD) - coast_of(scenario).states(near)
    return bool(misses.min() < np.inf and norms(gaps[:, 0, :3]).min() <= zone.radius)


def verdict(summary: Summary) -> str:
    if summary["assured"] and summary["safe"]:
        return "assured"
    causes = [*summary["not_covered"].values(), *(each["detail"] for each in summary["lapses"])]
    safety = "safe" if summary["safe"] else "UNSAFE"
    return f"{safety}, NOT assured ({causes[0] if causes else 'a decision had no escape'})"


def fly(scenario: Scenario, path: Path) -> Flown:
    started, summary = time.perf_counter(), simulate(scenario)
    when, normals, depths = tangent_planes(scenario.mission.constraints[0], coast_of(scenario), 0.0)
    row = Flown(
        summary["assured"] and summary["safe"],
        1e3 * summary["delta_v"],
        1e3 * least_fuel(scenario, path),
        1e3 * least_impulse(scenario, normals, depths, when),
        summary["encounters"][0]["before"]["probability"],
        message_in(path).number("COLLISION_PROBABILITY", default="0"),
        struck(scenario, path),
    )
    print(
        f"{path.stem[:40]}: {row.delta_v:6.1f} mm/s for {row.estimate:5.1f} "
        f"({row.off_the_zone:5.1f} off the zone), probability {row.probability:.3e} for "
        f"{row.stated:.3e}, {time.perf_counter() - started:.0f} s, {verdict(summary)}",
        flush=True,
    )
    return row


def summarise(rows: list[Flown]) -> None:
    if assured := [row for row in rows if row.assured]:
        for name in "delta_v", "estimate", "off_the_zone":
            column = [getattr(row, name) for row in assured]
            print(f"{name}: median {np.median(column):.1f} mm/s, largest {max(column):.1f} mm/s")
        for name in "estimate", "off_the_zone":
            within = sum(row.delta_v <= 2.0 * getattr(row, name) for row in assured)
            free = sum(not getattr(row, name) for row in assured)
            print(f"{within} are within twice their {name}, which is zero for {free}.")
        hit = sum(row.struck and not row.estimate for row in assured)
        print(f"In {hit} with an estimate of zero, a body within the sigmas hits the coast.")
    if errors := [abs(row.probability / row.stated - 1.0) for row in rows if row.stated]:
        print(
            f"{len(errors)} probabilities differ from the messages' by "
            f"{100 * np.median(errors):.2g} % in the median, and {100 * max(errors):.2g} % at most."
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every so many messages")
    parser.add_argument("--set", action="append", dest="sets", metavar="KEY=VALUE")
    args = parser.parse_args()
    paths, rows = sorted(args.folder.resolve().glob("*.cdm"))[:: max(args.every, 1)], []
    if not paths:
        parser.error(f"{args.folder} holds no .cdm file")
    with tempfile.TemporaryDirectory() as folder:
        (base := Path(folder, "conjunction.yaml")).write_text(SCENARIO)
        for path in paths:
            try:
                scenario = load(base, path, flag_overrides(sets=args.sets))
            except ScenarioError as error:
                print(f"{path.stem}: refused: {str(error).removeprefix(f'{base}: ')}")
                continue
            rows.append(fly(scenario, path))
    assured = sum(row.assured for row in rows)
    print(f"\n{len(rows)} of {len(paths)} load, and {assured} are flown assured.")
    summarise(rows)
    return int(assured < 0.9 * len(paths))


if __name__ == "__main__":
    sys.exit(main())
