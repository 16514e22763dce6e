"""Which planes a spacecraft asks for, and to whom it talks (docs/fleets.md). Not trusted."""

from collections.abc import Sequence

import numpy as np

from rit_cbf.events import Intent, Message, Plane, Point
from rit_cbf.filters.planes import better_plane
from rit_cbf.model.arrays import Array, length
from rit_cbf.model.timers import seconds
from rit_cbf.monitor import Problem
from rit_cbf.monitor.separation import Neighbourhood

_MEMORY = 20
"""For so many samples, a peer is taken to be where it last said."""
_ROUND_TRIP = 2
"""The samples for which a spacecraft flies on before an offer reaches it."""
_FORESIGHT = 10
"""Guidance that names no point ahead is taken to keep its velocity and request for so many."""


class Negotiator:
    """Talks only across the planes that it comes near, so its work does not grow with the fleet.

    Attributes:
        intent: its own, at this sample; None without a brake, since it could take no plane then.
    """

    def __init__(self, separation: float) -> None:
        self._separation = separation
        self.intent: Intent | None = None
        self._heard: dict[str, tuple[int, Intent]] = {}
        self._asking: list[str] = []

    def neighbours(self) -> tuple[Intent, ...]:
        """For guidance: the peers that were heard of late, with radii that include its own."""
        own = self.intent.radius if self.intent else 0.5 * self._separation
        return tuple(each._replace(radius=each.radius + own) for _, each in self._heard.values())

    def planes(
        self,
        problem: Problem,
        around: Neighbourhood,
        messages: Sequence[Message],
        ahead: Point | None,
        request: Array,
    ) -> dict[str, Plane]:
        """Those to offer. Guidance last headed for the point `ahead`, or made this `request`."""
        time, period = problem.opportunity.time, problem.mission.timers.sample_period
        self.intent = own = self._intent(problem, ahead, request)
        self._asking = [each.sender for each in messages if each.asks]
        news = {}
        for each in messages:
            if each.intent and each.intent.time > self._heard.get(each.sender, (0, _NEVER))[1].time:
                self._heard[each.sender], news[each.sender] = (time, each.intent), each
        self._heard = {k: v for k, v in self._heard.items() if time - v[0] <= _MEMORY * period}
        wanted = {}
        for peer, message in news.items():
            pair, terms = around.pairs[peer], message.terms
            if own and pair.offers and (terms.number == pair.number or not pair.trial):
                held = terms.planes[-1] if terms.planes and pair.settled else None
                if plane := better_plane(own, self._heard[peer][1], held, self._separation):
                    wanted[peer] = plane
        return wanted

    def recipients(self, around: Neighbourhood) -> dict[str, bool]:
        """To whom to speak at this sample, and whether to ask for a reply."""
        asked = list(around.unfinished)
        if (own := self.intent) is not None:
            position = np.array(own.position)
            reach = max(length(each - position) for each in np.array([own.stop, own.wish]))
            reach += own.radius - 0.5 * self._separation
            near = np.flatnonzero(around.faces[:, 3] - around.faces[:, :3] @ position < reach)
            asked += [around.sides[row][0] for row in near]
        return dict.fromkeys(self._asking, False) | dict.fromkeys(asked, True)

    def _intent(self, problem: Problem, ahead: Point | None, request: Array) -> Intent | None:
        if (brake := problem.brake) is None:
            return None
        timers, (position, velocity) = problem.mission.timers, brake.reference.reshape(2, 3)
        period = seconds(timers.sample_period)
        coasted = (timers.missed_samples + _ROUND_TRIP) * period
        stop = position + velocity * (coasted + 0.56 * length(velocity) / brake.braking)
        span = _FORESIGHT * period
        wish = ahead or stop + span * (velocity + 0.5 * span * brake.axes @ request)
        points = (tuple(np.asarray(each).tolist()) for each in (position, stop, wish))
        radius = 0.5 * self._separation + brake.radii[0]
        return Intent._make((problem.opportunity.time, *points, radius))


_NEVER = Intent(-1, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 0.0)
