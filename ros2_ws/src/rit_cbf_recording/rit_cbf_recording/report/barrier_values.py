"""Each barrier along a flight: its true value, and the band that the tube allows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rit_cbf.constraints.constraint import Constraint
from rit_cbf.model.anchors import Ephemeris
from rit_cbf.model.arrays import Array, block_norms, dot
from rit_cbf.model.dynamics import Dynamics
from rit_cbf_recording.report.flight import Flight
from rit_cbf_recording.report.real_bodies import Moved

_CHUNK_VALUES = 50_000
_DRIFT_NODES = 60
_MOST_DRIFTS = 1500


class BarrierValues(NamedTuple):
    """h at each time. It is not finite where it is not known, or not in force."""

    times: Array
    value: Array
    low: Array
    high: Array


def barrier_values(flight: Flight) -> dict[str, BarrierValues]:
    """By name, for the drawn constraints that were rebuilt. Rows of one name give their worst.

    A flight with escapes is drawn with no lookahead, since that is what they bound.
    """
    found = {}
    for stated in flight.scene.constraints:
        constraint = replace(stated, lookahead=0.0) if flight.assured.any() else stated
        names = [name for name in flight.names if name in constraint.names]
        if not names:
            continue
        times, rows = flight.times, [np.array(constraint.names) == name for name in names]
        if constraint.drift_time and flight.scene.dynamics:
            origins = _drift_origins(flight, names[0])
            times = times[origins]
            chunks = _drifts(constraint, flight.scene.dynamics, times, flight.path[origins])
        else:
            chunks = _instants(constraint, flight)
        worst = [np.stack([chunk[..., row].max(axis=-1) for row in rows]) for chunk in chunks]
        for name, series in zip(names, np.concatenate(worst, axis=-1), strict=True):
            found[name] = BarrierValues(times, *series)
    return found


def _instants(constraint: Constraint, flight: Flight) -> Iterator[Array]:
    """Chunks of (value, low, high), each (samples, rows)."""
    size, path = max(_CHUNK_VALUES // len(constraint.names), 16), flight.path
    for first in range(0, len(flight.times), size):
        span = slice(first, first + size)
        placement, radii = constraint.place(flight.times[span]), flight.radii[span, None]
        relative = placement.relative(flight.estimate[span])
        spread = placement.frame.radii(radii)
        middle, gradient, remainder = constraint.barrier.majorant(
            relative, np.broadcast_to(spread, (*relative.shape[:-1], 2)), constraint.lookahead
        )
        reach = dot(block_norms(placement.inertial(gradient)), radii) + remainder
        value, _ = placement.barrier(path[span])
        middle = np.where(value == -np.inf, np.nan, middle)
        yield np.stack((value, middle - reach, middle + reach)).astype(np.float32)


def _drift_origins(flight: Flight, name: str) -> NDArray[np.intp]:
    """Evenly spaced samples, and those about each impulse and the closest approach."""
    count, closest = len(flight.times), flight.run.summary["margins"][name]["time"]
    events = [
        closest or 0.0,
        *(flight.run.commands["t"][:_MOST_DRIFTS] if flight.impulsive else ()),
    ]
    about = flight.sample_at(events)[:, None] + np.arange(-1, 2)
    even = np.arange(0, count, -(-count // _MOST_DRIFTS))
    return np.unique(np.clip(np.concatenate((even, about.ravel(), [count])), 0, count - 1))


def _drifts(
    constraint: Constraint, dynamics: Dynamics, times: Array, states: Array
) -> Iterator[Array]:
    """The worst h on the free drift from each state. It has no band: a run keeps no such tube."""
    chunk = np.full((3, len(times), len(constraint.names)), np.nan)
    known = np.isfinite(states).all(axis=1) & (times <= constraint.last_drift)
    if known.any():
        delays = np.linspace(0.0, constraint.drift_time, _DRIFT_NODES)
        drifts = Ephemeris(dynamics, states[known], dates=times[known]).states(delays)
        coasts = _coasting(constraint.on_drifts, dynamics, times[known], delays)
        for delay, drifted, coasting in zip(delays, drifts, coasts, strict=True):
            value, _ = coasting.place(times[known] + delay).barrier(drifted)
            chunk[0, known] = np.fmax(chunk[0, known], value)
    yield chunk


def _coasting(
    constraint: Constraint, dynamics: Dynamics, times: Array, delays: Array
) -> Iterator[Constraint]:
    """For each delay, the constraint about real bodies that follow the model from each time."""
    anchor = constraint.anchor
    if not isinstance(anchor, Moved):
        yield from [constraint] * len(delays)
        return
    starts = anchor.states(times)
    bodies = Ephemeris(dynamics, starts, dates=times.repeat(starts.shape[1]))
    for states in bodies.states(delays).reshape(len(delays), *starts.shape):
        yield replace(constraint, anchor=replace(anchor, place=partial(_given, states)))


def _given(states: Array, times: Array) -> Array:
    return states[: len(times)]
