"""A run's trajectory as a CCSDS orbit ephemeris message."""

import re
from datetime import datetime, timezone
from itertools import pairwise

import ccsds_ndm
import numpy as np

from orbit_sim.forces.perturbations import is_earth
from orbit_sim.forces.time_scales import utc_dates
from rit_cbf.model.arrays import Array
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario import Scenario, parse_scenario
from rit_cbf_recording.errors import InputError
from rit_cbf_recording.run_folder import Run, layout, tables


def oem_text(run: Run, *, estimate: bool = False, xml: bool = False) -> str:
    """The truth, or the controller's estimate, in the GCRF and UTC.

    A new segment starts after each jump of the state, so that no reader interpolates across one.
    """
    source = str(run.folder / layout.SCENARIO)
    scenario = parse_scenario(run.scenario_text, source=source, plugins=False, check_start=False)
    dynamics = scenario.settings.dynamics
    if dynamics.model != "gravity" or not is_earth(Gravity(dynamics.mu)):
        raise InputError(
            f"{source}: the flight is not about the Earth (see dynamics.model and dynamics.mu), "
            "so an OEM could name neither its centre nor its frame"
        )
    if estimate and scenario.settings.station.relative:
        raise InputError(
            f"{source}: with station.relative the estimate is relative to the target, and an OEM "
            "holds states about the Earth; leave out --estimate, or read trajectory.csv"
        )
    columns = tables.ESTIMATE if estimate else tables.STATE
    times = run.trajectory["t"]
    states = np.stack([run.trajectory[name] for name in columns], axis=1)
    # After a clock has jumped back, a time that the file already holds must not come again.
    onward = times > np.maximum.accumulate(np.concatenate(([-np.inf], times)))[:-1]
    kept = onward & np.isfinite(states).all(axis=1)
    if not kept.any():
        hint = "" if estimate else "; --estimate exports the controller's estimate"
        raise InputError(f"{run.folder} holds no {'estimate' if estimate else 'truth'}{hint}")

    jumps = np.zeros(len(times))
    if scenario.settings.actuator.impulsive:
        jumps += np.searchsorted(np.sort(run.commands["t"]), times)
    if estimate and "time_to_measurement" in run.trajectory:
        jumps[1:] += np.cumsum(np.diff(run.trajectory["time_to_measurement"]) > 0.0)
    edges = [0, *(np.flatnonzero(np.diff(jumps[kept])) + 1).tolist(), int(kept.sum())]
    dates, states = utc_dates(scenario.epoch, times[kept]), states[kept]
    segments = [_segment(scenario, dates[a:b], states[a:b]) for a, b in pairwise(edges)]
    what = "The controller's estimate" if estimate else "The simulated truth"
    header = ccsds_ndm.OdmHeader(
        datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S"),
        "RIT-CBF",
        comment=[f"{what}, seed {scenario.seed}"],
    )
    return str(ccsds_ndm.Oem(header, segments).to_str("xml" if xml else "kvn"))


def _segment(scenario: Scenario, dates: list[str], states: Array) -> ccsds_ndm.OemSegment:
    metadata = ccsds_ndm.OemMetadata(
        object_name=re.sub(r"[^A-Za-z0-9_. -]", "_", scenario.name).strip()[:200] or "UNKNOWN",
        object_id="UNKNOWN",
        start_time=dates[0],
        stop_time=dates[-1],
        center_name="EARTH",
        ref_frame="GCRF",
        time_system="UTC",
        # Thrust changes at every sample, so a polynomial of higher degree would fit worse.
        interpolation="HERMITE" if len(dates) > 1 else None,
        interpolation_degree=3 if len(dates) > 1 else None,
    )
    return ccsds_ndm.OemSegment(metadata, ccsds_ndm.OemData.from_numpy(dates, states / 1000.0))
