"""Conjunctions in low orbit with a needle of a covariance, as a scenario and its message."""

import numpy as np
from scipy.spatial.transform import Rotation

from orbit_files import START, date
from rit_cbf.model.arrays import unit
from rit_cbf.model.dynamics import EARTH_J2, Gravity, free_acceleration
from rit_cbf.scenario import load_scenario
from rit_cbf.scenario.spread import drifted

FIELD = Gravity(j2=EARTH_J2)
_SCENARIO = """
epoch: 2026-03-01T12:00:00Z
target: {cdm: warning.kvn}
chaser: {offset: {frame: orbit}}
dynamics: {j2: 1.08262668e-3, disturbance_bound: 1e-7 m/s2}
actuator: {kind: impulsive, relative_error: 2 %, limit: 0.5 m/s}
timers: {sample_period: 1 min, measurement_interval: 20 min, dwell_time: 2 min}
station: {position_limit: 1 m, velocity_limit: 0.5 mm/s}
constraints:
  - {name: debris, kind: keep_out_sphere, radius: 10 m, orbit: {cdm: warning.kvn}}
"""
_AXES = "R", "T", "N", "RDOT", "TDOT", "NDOT"


def crossing(angle, apart, height=10.0):
    """Two states at their closest, which pass the crossing of their orbits `apart` (s)."""
    turn = Rotation.from_euler("x", angle, degrees=True)
    other = np.append(np.add(START[:3], [height, 0, 0]), turn.apply(START[3:]))
    pairs = (START, apart / 2), (other, -apart / 2)
    return [drifted(state[None], FIELD, np.array([time]))[0, 0] for state, time in pairs]


def axes_of(state):
    """Those of the orbit, as columns (6, 6), for position and velocity."""
    radial, normal = unit(state[:3]), unit(np.cross(state[:3], state[3:]))
    return np.kron(np.eye(2), np.column_stack((radial, np.cross(normal, radial), normal)))


def error_root(state, along):
    """Independent errors, as columns in those axes. The second is `along` metres of flight."""
    root = np.diag([15.0, 0.0, 25.0, 0.05, 0.01, 0.02])
    rate = np.append(state[3:], free_acceleration(FIELD, state, 0.0))
    root[:, 1] = along / np.linalg.norm(state[3:]) * rate @ axes_of(state)
    return root


def conjunction(folder, states, alongs, closest, overrides=None):
    lines = ["CCSDS_CDM_VERS=1.0", f"CREATION_DATE={date(0)}", f"TCA={date(closest)}"]
    lines.append(f"MISS_DISTANCE={np.linalg.norm((states[0] - states[1])[:3])}")
    for number, (state, along) in enumerate(zip(states, alongs, strict=True), 1):
        lines += [f"OBJECT=OBJECT{number}", "REF_FRAME=GCRF"]
        names = "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"
        lines += [f"{name}={x / 1e3}" for name, x in zip(names, state, strict=True)]
        matrix = error_root(state, along) @ error_root(state, along).T
        rows = zip(*np.tril_indices(6), strict=True)
        lines += [f"C{_AXES[i]}_{_AXES[j]}={matrix[i, j]}" for i, j in rows]
    (folder / "warning.kvn").write_text("\n".join(lines))
    (folder / "warned.yaml").write_text(_SCENARIO)
    return load_scenario(folder / "warned.yaml", {"duration": closest + 300} | (overrides or {}))
