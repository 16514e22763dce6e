"""The protocol by which two spacecraft move the plane between them (docs/fleets.md).

It knows nothing of motion. It needs only to be told which planes its own escape is proved to keep.
"""

from collections.abc import Container
from typing import NamedTuple

from rit_cbf.events import Plane, Terms


class Pair(NamedTuple):
    """One spacecraft's side of a pair.

    Attributes:
        offers: whether this side makes the offers. The other answers them.
        incarnation: its own. Each restart has a greater one.
        planes: those whose own side it keeps.
        settled: whether it can show that the other side keeps one of them.
        peer: the newest incarnation of the other side that it has heard, or -1.
        number: that of its newest offer, or of the newest that it has answered.
        waiting: whether that offer lacks its answer.
        trial: whether the last of `planes` has been offered to no incarnation but `peer`.
    """

    offers: bool
    incarnation: int
    planes: tuple[Plane, ...] = ()
    settled: bool = False
    peer: int = -1
    number: int = 0
    waiting: bool = False
    trial: bool = False

    @property
    def terms(self) -> Terms:
        """What it may say at any time, as often as it likes."""
        return Terms(self.incarnation, self.peer, self.number, self.planes)

    def hearing(self, terms: Terms, proved: Container[Plane]) -> "Pair":
        """This side once it has heard the other, which may have spoken long ago."""
        if terms.incarnation < self.peer:
            return self
        pair = self if terms.incarnation == self.peer else self._meeting(terms.incarnation)
        if terms.echo != pair.incarnation:
            return pair
        shared = [each for each in terms.planes if each in pair.planes or each in proved]
        if not pair.offers:
            return pair._answering(terms.number, shared) if terms.number > pair.number else pair
        return pair._answered(shared) if pair.waiting and terms.number == pair.number else pair

    def offering(self, plane: Plane, proved: Container[Plane]) -> "Pair":
        """This side with a new plane on trial, if it may have one. It keeps the old ones too."""
        free = self.offers and self.peer >= 0 and not self.trial
        if not (free and plane in proved) or plane in self.planes:
            return self
        planes = *self.planes, plane
        return self._replace(planes=planes, number=self.number + 1, waiting=True, trial=True)

    def _meeting(self, peer: int) -> "Pair":
        """The forerunner may have taken any plane that was offered, so none is dropped."""
        if self.offers:
            return self._replace(peer=peer, number=self.number + 1, waiting=True, trial=False)
        return self._replace(peer=peer, number=0)

    def _answering(self, number: int, shared: list[Plane]) -> "Pair":
        """The other side keeps all that it offered until it hears this answer."""
        if not shared:
            return self._replace(number=number)
        return self._replace(number=number, planes=(shared[-1],), settled=True)

    def _answered(self, shared: list[Plane]) -> "Pair":
        """The other side keeps the plane of its answer until it hears a newer offer."""
        if shared:
            return self._replace(planes=(shared[-1],), settled=True, waiting=False, trial=False)
        planes = self.planes[:-1] if self.trial else self.planes
        return self._replace(planes=planes, number=self.number + 1, trial=False)
