"""What is known about a definition at one measurement interval."""

from dataclasses import dataclass
from enum import Enum

from rit_cbf.tubes.prediction import Belief


class Standing(str, Enum):
    """How firmly. `UNDECIDED`: a state has no known command, and no proof that there is none."""

    PROVED = "proved"
    NO_COUNTEREXAMPLE = "no counterexample"
    UNDECIDED = "undecided"
    REFUTED = "refuted"


@dataclass(frozen=True, eq=False)
class Finding:
    """A standing, and what it rests on.

    Attributes:
        argument: the proof, of the definition or of its failure, in a few words.
        searched: how many states were tried.
        undecided: how many of them were left open.
        belief: the state that is refuted, or the first one that is undecided.
        constraints: the names of those that conflict there.
        limit_binds: whether that state has a command beyond the actuator's limit.
        command: the norm of the largest command that was needed.
    """

    standing: Standing
    argument: str = ""
    searched: int = 0
    undecided: int = 0
    belief: Belief | None = None
    constraints: tuple[str, ...] = ()
    limit_binds: bool = False
    command: float = 0.0

    @property
    def holds(self) -> bool:
        """Whether nothing speaks against the definition."""
        return self.standing in (Standing.PROVED, Standing.NO_COUNTEREXAMPLE)
