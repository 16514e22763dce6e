"""A spacecraft's planes with all the others, as one ordinary constraint (docs/fleets.md)."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from rit_cbf.constraints.barriers import HalfSpaces
from rit_cbf.constraints.constraint import Constraint
from rit_cbf.constraints.edits import NEW
from rit_cbf.events import Message, Plane, Point
from rit_cbf.mission import Mission
from rit_cbf.model.arrays import Array, Flags, Indices
from rit_cbf.model.frames import INERTIAL, Frame, OrbitFrame
from rit_cbf.model.tracking import TARGET
from rit_cbf.monitor.pair import Pair

SEPARATION = "separation"
"""The name of that constraint."""
_ROUNDING = 1e-12
_NOWHERE = "", Plane((1.0, 0.0, 0.0), 1e15)
"""A row that stands while there is no other, so that the constraint keeps its frame."""

Side = tuple[str, Plane]
"""This spacecraft's own side of a plane that it has with the one of that name."""


@dataclass(frozen=True)
class Membership:
    """One spacecraft's place in a fleet. All have the same `separation` (m) and `starts`.

    Attributes:
        starts: where each is at time zero, in the fleet's frame.
        margin: how far its own truth may be from the point that its monitor's proofs are about (m).
    """

    name: str
    separation: float
    starts: Mapping[str, Point]
    margin: float = 0.0

    @property
    def clearance(self) -> float:
        """How far that point must keep from each plane (m)."""
        return 0.5 * self.separation + self.margin

    def first_plane(self, peer: str) -> Plane:
        """Halfway between the two starts. Both work it out alike, to the bit."""
        first, second = (np.array(self.starts[name]) for name in sorted((self.name, peer)))
        x, y, z = normal = (second - first) / math.dist(first, second)
        return Plane((x, y, z), math.fsum(normal * (first + second)) / 2.0)


def fleet_frame(mission: Mission) -> Frame:
    """The axes about the target in which planes stand still: those of the goals."""
    return OrbitFrame() if mission.target.sample(np.zeros(1)).orbiting else INERTIAL


class Neighbourhood(NamedTuple):
    """The pairs, as a negotiator sees them.

    Attributes:
        sides: those that are kept. `faces` has each one's outward normal and distance, (N, 4).
        unfinished: the peers from which a word is awaited.
    """

    pairs: Mapping[str, Pair]
    sides: tuple[Side, ...]
    faces: Array
    unfinished: tuple[str, ...]


class Separation:
    """Runs each pair's protocol, and takes a step of it only once its planes are in force.

    Attributes:
        heard: the latest time of any message that it has heard (ns).
    """

    def __init__(
        self, membership: Membership, mission: Mission, incarnation: int, *, restarted: bool
    ) -> None:
        """One that is `restarted` has no claim to the first planes, which may have moved."""
        if restarted != (incarnation > 0):
            raise ValueError(
                f"restarted is {restarted} and incarnation is {incarnation}; in a fleet the first "
                "controller has incarnation 0, and each later one is restarted, with a greater one"
            )
        self._membership, self._frame = membership, fleet_frame(mission)
        self._gamma = max(each.lookahead for each in mission.constraints)
        self._pairs = {
            peer: Pair(membership.name < peer, incarnation)
            if restarted
            else Pair(membership.name < peer, incarnation, (membership.first_plane(peer),), True)
            for peer in sorted(membership.starts.keys() - {membership.name})
        }
        self._since, self.heard = dict.fromkeys(self._pairs, 0), 0
        self._unfinished = {peer for peer, pair in self._pairs.items() if not pair.settled}
        self.sides = _sides(self._pairs) or (_NOWHERE,)
        self._faces = self._faces_of(self.sides)

    @property
    def unsettled(self) -> list[str]:
        """The peers with which it cannot show a shared plane."""
        return sorted(peer for peer in self._unfinished if not self._pairs[peer].settled)

    def shown(self) -> Neighbourhood:
        """Nothing that is written there reaches the protocol."""
        pairs, unfinished = MappingProxyType(self._pairs), tuple(sorted(self._unfinished))
        return Neighbourhood(pairs, self.sides, self._faces.copy(), unfinished)

    def constraint(self, mission: Mission, faces: Array | None = None) -> Constraint:
        """About this mission's target: the faces (N, 4), or else those in force."""
        faces = self._faces if faces is None else faces
        names, barrier = (SEPARATION,) * len(faces), HalfSpaces(faces[:, :3], faces[:, 3])
        place = mission.target, self._frame
        return Constraint(names, barrier, *place, self._gamma, bodies=(TARGET,))

    def message_to(self, peer: str) -> Message:
        """It holds the terms as they are now."""
        return Message(self._membership.name, peer, self._since[peer], self._pairs[peer].terms)

    def step(
        self,
        time: int,
        messages: Iterable[Message],
        wanted: Mapping[str, Plane],
        proves: Callable[[Array], Flags],
        enforce: Callable[[Array, Indices], bool],
    ) -> None:
        """Hear the messages, and offer the planes that are `wanted`, at an execution time.

        `proves` says of faces whether the escape in hand keeps them. `enforce` makes them the
        constraint, given the place of each among the old ones, unless one is new and not kept.
        """
        name, pairs = self._membership.name, self._pairs
        messages = [each for each in messages if each.recipient == name and each.sender in pairs]
        self.heard = max([self.heard, *(each.time for each in messages)])
        asked = [(each.sender, plane) for each in messages for plane in self._news(each)]
        asked = list(dict.fromkeys([*asked, *wanted.items()]))
        proved: dict[str, list[Plane]] = {}
        for (peer, plane), kept in zip(asked, proves(self._faces_of(asked)), strict=True):
            proved.setdefault(peer, []).extend([plane] * bool(kept))
        changed: dict[str, Pair] = {}
        for message in messages:
            pair = changed.get(peer := message.sender, pairs[peer])
            changed[peer] = pair.hearing(message.terms, proved.get(peer, ()))
        for peer, plane in wanted.items():
            changed[peer] = changed.get(peer, pairs[peer]).offering(plane, proved[peer])
        moved = {peer: pair for peer, pair in changed.items() if pair.planes != pairs[peer].planes}
        if moved and not self._move(moved, enforce):
            return
        for peer, pair in changed.items():
            if not set(pair.planes) <= set(pairs[peer].planes):
                self._since[peer] = time
            pairs[peer] = pair
            finished = pair.settled and not pair.waiting
            (self._unfinished.discard if finished else self._unfinished.add)(peer)

    def _news(self, message: Message) -> list[Plane]:
        """Only these could be taken, so no other is worth a proof."""
        pair, terms = self._pairs[message.sender], message.terms
        stale = terms.incarnation == pair.peer and terms.number < pair.number + (not pair.offers)
        return [] if stale else [each for each in terms.planes if each not in pair.planes]

    def _move(self, moved: Mapping[str, Pair], enforce: Callable[[Array, Indices], bool]) -> bool:
        rows = [row for row, (peer, _) in enumerate(self.sides) if peer and peer not in moved]
        old = {side: row for row, side in enumerate(self.sides) if side[0] in moved}
        added = _sides(moved) or (_NOWHERE,) * (not rows)
        faces = np.vstack((self._faces[rows], self._faces_of(added)))
        if not enforce(faces, np.array(rows + [old.get(side, NEW) for side in added])):
            return False
        self.sides, self._faces = (*(self.sides[row] for row in rows), *added), faces
        return True

    def _faces_of(self, sides: Sequence[Side]) -> Array:
        """The side that offers keeps behind the plane. Each leaves half of the separation."""
        name, clearance = self._membership.name, self._membership.clearance
        faces = np.array([(*plane.normal, plane.offset) for _, plane in sides]).reshape(-1, 4)
        faces[[bool(peer) and peer < name for peer, _ in sides]] *= -1.0
        faces[:, 3] -= clearance + _ROUNDING * (2.0 * clearance + np.abs(faces[:, 3]))
        return faces


def _sides(pairs: Mapping[str, Pair]) -> tuple[Side, ...]:
    return tuple((peer, plane) for peer, pair in pairs.items() for plane in pair.planes)
