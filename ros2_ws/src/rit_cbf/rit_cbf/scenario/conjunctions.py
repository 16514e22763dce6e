"""A conjunction message as a body's state and, for a zone, its uncertainty and its window."""

import math

import numpy as np
from scipy.special import chdtrc

from rit_cbf.model.arrays import length
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario import limits
from rit_cbf.scenario.elements import perigee_radii
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import EARTH_FIXED_ERROR
from rit_cbf.scenario.files.cdm import Party
from rit_cbf.scenario.schema.constraints import Window, Zone
from rit_cbf.scenario.spread import largest_sigma

_SIGMAS = 4.0
_SHORTEST_HALF = 60.0
_CROSSINGS = 10.0
"""The window lasts until the two objects are this many of the zone's radii apart."""


def approach_of(party: Party, gravity: Gravity) -> tuple[float, str]:
    """The time (s) of the message's state, if a flight can reach it, and a note."""
    track = party.track
    time = float(track.offsets[0])
    if not -_SHORTEST_HALF <= time <= limits.CDM_LEAD:
        raise ScenarioError(
            f"its closest approach is at {track.date(time)}, and the epoch at {track.date(0.0)}; "
            f"set an epoch in the {limits.CDM_LEAD / 86400:g} days before the approach"
        )
    if perigee_radii(track.states[0], gravity.mu) < gravity.body_radius:
        raise ScenarioError(f"the orbit of {party.name} meets the Earth; check its state")
    note = f"{track.origin}, closest at {track.date(time)}, t = {time:.10g} s"
    return time, note


def as_zone(
    zone: Zone, parties: tuple[Party, Party], gravity: Gravity, duration: float, *, paired: bool
) -> tuple[Zone, str]:
    """The zone with the first party's uncertainty added, a window, and a note on both.

    It is `paired` if it is placed relative to the other party. Then both covariances count, and
    an error of their common frame does not.
    """
    assert zone.orbit is not None
    party, other = parties
    state, time = party.track.states[0], float(party.track.offsets[0])
    sigmas = zone.orbit.sigmas or _SIGMAS
    covariance = party.covariance() + (other.covariance() if paired else 0.0)
    turned = EARTH_FIXED_ERROR * length(state[:3]) * (party.earth_fixed and not paired)

    size = max(zone.semi_axes) + length(np.array(zone.centre)) + zone.uncertainty + turned
    size += sigmas * math.sqrt(np.linalg.eigvalsh(covariance[:3, :3])[-1])
    speed = max(length(state[3:] - other.track.states[0, 3:]), 1e-9)
    half = min(max(_CROSSINGS * size / speed, _SHORTEST_HALF), max(time, duration, _SHORTEST_HALF))
    given = zone.window or Window.model_construct()
    start = time - half if given.start is None else given.start
    end = time + half if given.end is None else given.end
    if not start <= time <= end or end - time > limits.CDM_LEAD:
        raise ScenarioError(
            f"its closest approach, at t = {time:.10g} s, must lie in the zone's window, which is "
            f"{start:.10g} to {end:.10g} s and may end at most {limits.CDM_LEAD / 86400:g} days "
            "later; leave the window out"
        )
    spans = max(start, 0.0) - time, end - time
    added = sigmas * max(largest_sigma(state, gravity, covariance, span, time) for span in spans)
    note = (
        f"; uncertainty includes {added:.0f} m for {sigmas:g} sigmas"
        f"{' of both objects' * paired}, which leave out a probability of at most "
        f"{chdtrc(3, sigmas**2):.2g}"
    ) + f", and {turned:.0f} m for the Earth's unknown orientation" * bool(turned)
    changes = {
        "uncertainty": zone.uncertainty + added + turned,
        "window": given.model_copy(update={"start": start, "end": end}),
    }
    return zone.model_copy(update=changes), note
