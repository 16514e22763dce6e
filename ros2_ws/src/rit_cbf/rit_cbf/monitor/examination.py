"""A search's plans put to the prover, which sees only sealed copies of them."""

from dataclasses import replace

from rit_cbf.mission import Mission
from rit_cbf.monitor.problem import Examiner
from rit_cbf.tubes import Ball
from rit_cbf.verifier.escape.plan import InitialSet, Plan, sealed
from rit_cbf.verifier.escape.proof import Escape, Prover
from rit_cbf.verifier.escape.review import Review

MOST_REVIEWS = 400
"""A search that asks for more from one initial set has stalled, and is stopped."""


class Examination:
    """Proves plans from one initial set, and remembers what it accepts.

    Attributes:
        shown: the copy of that set's mission that a search may see.
    """

    def __init__(self, initial: InitialSet, shown: Mission, earlier: Escape | None = None) -> None:
        self.shown, self._prover, self._reviews = shown, Prover(initial, earlier), 0
        self._accepted: dict[Plan, Escape | None] = {}

    @property
    def examiner(self) -> Examiner:
        """What a search is handed."""
        initial, belief = self._prover.initial, self._prover.initial.belief
        belief = replace(belief, state=belief.state.copy(), tube=Ball(*belief.tube.radii))
        shown = replace(initial, mission=self.shown, belief=belief, axes=None)
        return Examiner(shown, self._review)

    def accepted(self, plan: Plan) -> Escape | None:
        """The proof of this plan as it was when it was reviewed, if there is one."""
        return self._accepted.get(plan)

    def _review(self, plan: Plan) -> Review:
        self._reviews += 1
        if self._reviews > MOST_REVIEWS:
            raise RuntimeError(f"it asked for more than {MOST_REVIEWS} reviews in one sample")
        escape, review = self._prover.prove(sealed(plan))
        self._accepted[plan] = escape
        return review
