"""A conjunction message as a body's state and, for a zone, its shape and its window."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtrc

from rit_cbf.constraints.covariance import turning_cost
from rit_cbf.model.arrays import Array, block_norms, length
from rit_cbf.model.dynamics import Gravity
from rit_cbf.scenario import limits
from rit_cbf.scenario.dispersion import Dispersion
from rit_cbf.scenario.elements import perigee_radii
from rit_cbf.scenario.encounter import Encounter
from rit_cbf.scenario.errors import ScenarioError
from rit_cbf.scenario.files.astrometry import EARTH_FIXED_ERROR
from rit_cbf.scenario.files.cdm import Party
from rit_cbf.scenario.schema.constraints import SIGMAS, KeepOutCovariance, Window, Zone
from rit_cbf.scenario.schema.orbits import Conjunction, State
from rit_cbf.scenario.spread import close_times, largest_sigma, sensitivities

_SHORTEST_HALF = 60.0
_CROSSINGS = 10.0
"""The window lasts until the two objects are this many of the zone's radii apart."""
_NEARBY = 1e5
"""A body that stays farther (m) from an object is not that object."""


def approach_of(party: Party, gravity: Gravity) -> tuple[float, str]:
    """The time (s) of the message's state, if a flight can reach it, and a note."""
    track = party.track
    time = float(track.offsets[0])
    if not -_SHORTEST_HALF <= time <= limits.CDM_LEAD:
        raise ScenarioError(
            f"its closest approach is at {track.date(time)}, and the epoch at {track.date(0.0)}; "
            f"set an epoch in the {limits.CDM_LEAD / 86400:g} days before the approach"
        )
    if perigee_radii(party.state, gravity.mu) < gravity.body_radius:
        raise ScenarioError(f"the orbit of {party.name} meets the Earth; check its state")
    note = f"{track.origin}, closest at {track.date(time)}, t = {time:.10g} s"
    return time, note


def ours_among(parties: tuple[Party, Party], ships: list[Array], addressee: int | None) -> int:
    """Which object we fly: the one that moves as the first of `ships` that tells them apart."""
    nearby = False
    for ship in ships:
        radian = length(ship[:3]) / length(ship[3:])
        gaps = [float(block_norms(ship - each.state) @ (1.0, radian)) for each in parties]
        if min(gaps) < 0.1 * max(gaps):
            return int(np.argmin(gaps))
        nearby |= min(gaps) < _NEARBY
    if nearby and addressee is None:
        raise ScenarioError(
            "both its objects fly near the chaser, and MESSAGE_FOR names neither, so either could "
            "be ours; set `object` to the one to keep clear of, by its name or its number"
        )
    return addressee or 0


@dataclass(frozen=True, eq=False)
class Warned:
    """A conjunction, as a zone needs it.

    Attributes:
        chaser: its state at the closest approach, if it coasts.
        paired: whether the zone is placed relative to a target from the same message. Then both
            covariances count, and an error of their common frame does not.
        radius: the message's hard-body radius, or zero.
    """

    body: Party
    ours: Party
    chaser: Array
    gravity: Gravity
    paired: bool
    radius: float

    def zone(self, zone: Zone, duration: float) -> tuple[Zone, Conjunction, str]:
        """The zone with the body's uncertainty and a window, a record of the rest, and a note."""
        assert zone.orbit is not None
        state, time = self.body.state, float(self.body.track.offsets[0])
        sigmas = zone.orbit.sigmas or (zone.cut if isinstance(zone, KeepOutCovariance) else SIGMAS)
        own = self.ours.covariance() if self.paired else np.zeros((6, 6))
        theirs = self.body.covariance()
        turned = EARTH_FIXED_ERROR * length(state[:3]) * (self.body.earth_fixed and not self.paired)
        extent = max(zone.semi_axes) + length(np.array(zone.centre)) + zone.uncertainty + turned
        size = extent + sigmas * largest_sigma(np.eye(3, 6)[None], theirs + own)
        window = self._window(zone, size, time, duration)
        assert window.start is not None
        assert window.end is not None
        span = min(max(window.start, 0.0), time), window.end
        record = self._record(max(zone.semi_axes), sigmas**2 * (theirs + own))
        cut = f"{sigmas:.3g} sigmas{' of both objects' * self.paired}"
        at_once = f"{chdtrc(3, sigmas**2):.2g} at any one time and to first order"
        if zone.orbit.isotropic or zone.kind == "keep_out_ellipsoid":
            grids = [close_times(state, self.gravity, time, end) for end in span]
            slopes = sensitivities(state, self.gravity, np.concatenate(grids), time)
            added = sigmas * largest_sigma(slopes, theirs + own)
            note = (
                f"; uncertainty includes {added:.0f} m for {cut}, which leave out a probability "
                f"of at most {at_once}"
            )
        else:
            radius = max(zone.radius, self.radius)
            body = Dispersion(state, sigmas**2 * theirs, self.gravity, time, span)
            coast = target = Dispersion(self.chaser, np.zeros((6, 6)), self.gravity, time, span)
            if self.paired:
                target = Dispersion(self.ours.state, sigmas**2 * own, self.gravity, time, span)
            encounter = Encounter(body, coast, target, extent + radius - zone.radius, span)
            zone, added = self._shaped(zone, encounter, radius, sigmas)
            passing = dict(zip(("height", "side"), encounter.leeway.tolist(), strict=True))
            passing["first"], passing["last"] = encounter.span
            passing["proved_from"] = max(span[0], body.exact[0], target.exact[0])
            passing["proved_until"] = min(span[1], body.exact[1], target.exact[1])
            record = record.model_copy(update={"coast": State.of(self.chaser), **passing})
            note = (
                f"; the zone is made for {cut}, which leave out a probability of "
                f"{chdtrc(12 if self.paired else 6, sigmas**2):.2g}, or {at_once}; uncertainty "
                f"includes {added:.0f} m for the orbits' curve"
            )
        note += f", and {turned:.0f} m for the Earth's unknown orientation" * bool(turned)
        changes = {"window": window, "uncertainty": zone.uncertainty + added + turned}
        return zone.model_copy(update=changes), record, note

    def _window(self, zone: Zone, size: float, time: float, duration: float) -> Window:
        # A chaser that flies beside the message's own object meets the body at another time.
        beside = length((self.chaser - self.ours.state)[:3]) + 0.5 * _CROSSINGS * size
        parting = max(
            distance / max(length((self.body.state - ship)[3:]), 1e-9)
            for distance, ship in ((_CROSSINGS * size, self.ours.state), (beside, self.chaser))
        )
        half = max(min(parting, max(time, duration)), _SHORTEST_HALF)
        given = zone.window or Window.model_construct()
        start = time - half if given.start is None else given.start
        end = time + half if given.end is None else given.end
        if not start <= time <= end or end - time > limits.CDM_LEAD:
            raise ScenarioError(
                f"its closest approach, at t = {time:.10g} s, must lie in the zone's window, which "
                f"is {start:.10g} to {end:.10g} s and may end at most {limits.CDM_LEAD / 86400:g} "
                "days later; leave the window out"
            )
        return given.model_copy(update={"start": start, "end": end})

    def _record(self, radius: float, shape: Array) -> Conjunction:
        covariance = self.body.covariance()
        with suppress(ScenarioError):  # An operator's own ephemeris often comes with none.
            covariance = covariance + self.ours.covariance()
        return Conjunction.model_construct(
            ours=State.of(self.ours.state),
            covariance=_rows(covariance[:3, :3]),
            shape=_rows(shape[:3, :3]),
            radius=self.radius or radius,
        )

    def _shaped(
        self, zone: Zone, encounter: Encounter, radius: float, sigmas: float
    ) -> tuple[KeepOutCovariance, float]:
        """The zone in the frame that leaves it thinner, and what the orbits' curve adds."""
        span = encounter.span[1] - encounter.span[0] + 10.0
        sags = {"inertial": 0.0, "orbit": turning_cost(self.body.state, self.chaser, span)}
        frames = [zone.frame] if zone.frame == "orbit" or any(zone.centre) else list(sags)
        fits = {frame: encounter.fit(turning=frame == "orbit") for frame in frames}
        frame = min(fits, key=lambda each: fits[each].reach + sags[each])
        keys: dict[str, Any] = dict(zone, kind="keep_out_covariance", radius=radius, frame=frame)
        keys["covariance"] = _rows(fits[frame].shape / sigmas**2)
        keys["centre"] = tuple((fits[frame].centre + zone.centre).tolist())
        keys["towards"] = keys.get("towards") or tuple(fits[frame].towards.tolist())
        keys["sigmas"] = None if keys.get("probability") else sigmas
        return KeepOutCovariance.model_construct(**keys), fits[frame].bend


def _rows(matrix: Array) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, matrix.tolist()))
