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

import numpy as np

from rit_cbf.scenario import ScenarioError, load_scenario
from rit_cbf.scenario.files.cdm import CdmFile
from rit_cbf.scenario.files.dates import format_date, parse_date
from rit_cbf.scenario.files.keywords import read_keywords
from rit_cbf.scenario.files.text import read_text
from rit_cbf.scenario.overrides import flag_overrides
from rit_cbf.scenario.spread import sensitivities
from rit_cbf_recording.collision import encounter_plane
from rit_cbf_recording.run_folder.encounters import Encounters
from rit_cbf_tools.simulation import simulate

LEAD, SIGMAS = 43_200.0, 4.0
SCENARIO = """
duration: 12.25 h
chaser: {offset: {frame: orbit}}
dynamics: {j2: 1.08262668e-3, disturbance_bound: 1e-7 m/s2}
actuator: {kind: impulsive, relative_error: 2 %, limit: 0.5 m/s}
timers: {sample_period: 1 min, measurement_interval: 30 min, dwell_time: 5 min}
station: {position_limit: 2 m, velocity_limit: 1 mm/s}
constraints:
  - {name: debris, kind: keep_out_sphere}
"""


def load(base, path, changes):
    text = read_text(path)
    (message,) = read_keywords(text, "CDM", "TCA")
    overrides = {
        "epoch": format_date(parse_date(message.date("TCA")) - timedelta(seconds=LEAD)),
        "target.cdm": str(path),
        "constraints.debris.orbit.cdm": str(path),
        "constraints.debris.radius": CdmFile(text).hard_body_radius() or 20.0,
    }
    return load_scenario(base, overrides | changes), message


def least_fuel(scenario, path):
    """The least impulse, at any one time, that takes the pass off the message's straight ellipse.

    A convex set is left across one of its tangents, and for each the best impulse is along the
    largest lever. It allows for no error of navigation, thrust or forces.
    """
    ours, body = CdmFile(read_text(path)).parties(scenario.epoch)
    paired = scenario.settings.station.relative
    covariance = (body.covariance() + (ours.covariance() if paired else 0.0))[:3, :3]
    offset, velocity = (ours.state - body.state).reshape(2, 3)
    plane = encounter_plane(ours.state[:3], velocity)
    root = SIGMAS * np.linalg.cholesky(plane @ covariance @ plane.T)
    turn = np.linspace(0.0, 2.0 * np.pi, 3600)
    circle = np.column_stack((np.cos(turn), np.sin(turn)))
    normals = np.vstack((circle, circle @ np.linalg.inv(root)))
    normals /= np.linalg.norm(normals, axis=1)[:, None]
    needed = np.linalg.norm(normals @ root, axis=1) - normals @ plane @ offset
    needed += scenario.settings.constraints[0].radius
    # The flow is symplectic: what a later position owes to a burn is minus the transpose of what
    # the position at the burn owes to the later velocity.
    times = np.linspace(0.0, LEAD, 721)
    levers = sensitivities(ours.state, scenario.dynamics, times, LEAD)[..., 3:]
    best = np.linalg.norm(levers @ (normals @ plane).T, axis=1).max(axis=0)
    return max(float((needed / best).min()), 0.0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take only every so many messages")
    parser.add_argument("--set", action="append", dest="sets", metavar="KEY=VALUE")
    args = parser.parse_args()
    paths, rows, errors = sorted(args.folder.resolve().glob("*.cdm"))[:: args.every], [], []
    with tempfile.TemporaryDirectory() as folder:
        (base := Path(folder, "conjunction.yaml")).write_text(SCENARIO)
        for path in paths:
            started = time.perf_counter()
            try:
                scenario, message = load(base, path, flag_overrides(sets=args.sets))
            except ScenarioError as error:
                print(f"{path.stem}: refused: {str(error).rpartition(': ')[2]}")
                continue
            ours = Encounters(scenario).summary()[0]["before"]["probability"]
            if stated := message.number("COLLISION_PROBABILITY", default="0"):
                errors.append(abs(ours / stated - 1.0))
            summary, estimate = simulate(scenario), least_fuel(scenario, path)
            rows.append((summary["assured"] and summary["safe"], summary["delta_v"], estimate))
            after = summary["encounters"][0]["after"]
            miss = np.array(after["miss"])
            sigmas = SIGMAS * np.sqrt(miss @ np.linalg.solve(after["shape"], miss))
            zone = scenario.settings.constraints[0]
            print(
                f"{path.stem[:40]}: assured {rows[-1][0]!s:5}, {1e3 * rows[-1][1]:6.1f} mm/s for "
                f"{1e3 * estimate:5.1f}, probability {ours:.3e} for {stated:.3e}, {zone.frame} "
                f"axes, curve {zone.uncertainty:.0f} m, passes at {sigmas:.1f} sigmas, "
                f"{summary['warning_count']} warnings, {time.perf_counter() - started:.0f} s",
                flush=True,
            )
    flown = 1e3 * np.array([row[1:] for row in rows if row[0]]).reshape(-1, 2)
    print(f"\n{len(rows)} of {len(paths)} load, and {len(flown)} are flown assured.")
    if len(flown):
        for name, column in zip(("flown", "estimate"), flown.T, strict=True):
            print(f"{name}: median {np.median(column):.1f} mm/s, largest {column.max():.1f} mm/s")
        within = (flown[:, 0] <= 2.0 * flown[:, 1]).sum()
        print(f"{within} are within twice their estimate; {(flown[:, 1] == 0).sum()} need no burn.")
    if errors:
        print(f"The probabilities differ from the messages' by {100 * max(errors):.2g} % at most.")
    return int(len(flown) < 0.9 * len(paths))


if __name__ == "__main__":
    sys.exit(main())
