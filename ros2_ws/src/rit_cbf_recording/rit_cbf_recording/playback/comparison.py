"""Holds replayed decisions against the recorded ones."""

import math
from dataclasses import dataclass, field

import numpy as np

from rit_cbf.events import Decision
from rit_cbf.model.arrays import Array, length
from rit_cbf_recording.bags.recording import Life, Step, instant


def command_vector(decision: Decision) -> Array:
    """What was commanded; zero for no command."""
    return np.zeros(3) if decision.command is None else decision.command.vector


@dataclass(frozen=True, eq=False)
class Pair:
    """The recorded and the replayed decision of one sample."""

    recorded: Decision
    replayed: Decision

    @property
    def distance(self) -> float:
        """Between the two commands, or between two watching filters' advice if that is more."""
        distance = length(command_vector(self.replayed) - command_vector(self.recorded))
        if self.recorded.advice is None or self.replayed.advice is None:
            return distance
        return max(distance, length(self.replayed.advice - self.recorded.advice))

    @property
    def size(self) -> float:
        """The norm of the recorded command, or that of the advice if it is more."""
        size, advice = length(command_vector(self.recorded)), self.recorded.advice
        return size if advice is None else max(size, length(advice))

    @property
    def reach_differs(self) -> bool:
        """Whether the two escapes end at different times. Early releases did not record that."""
        recorded, replayed = self.recorded.assured_until, self.replayed.assured_until
        if recorded is None or replayed is None:
            return False
        return not math.isclose(recorded, replayed, rel_tol=1e-15)  # A table holds seconds.

    def agrees(self, tolerance: float) -> bool:
        """Whether the status and the reach are the same, and the command to this share of it."""
        if self.recorded.status is not self.replayed.status or self.reach_differs:
            return False
        return self.distance <= tolerance * self.size


@dataclass
class Comparison:
    """What a replay has shown so far.

    Attributes:
        commands: how many of the compared decisions had one in the recording.
        differing: how many decisions do not agree; `first` and `largest` are among those.
        rounded: how many agree only thanks to the tolerance.
        uncertified: how many were not certified in the recording, and in the replay.
        skipped: how many could not be compared, for lack of what came before.
        late_start: what the recording lacks before the first decision of some controller.
        holes: what it lacks later on.
    """

    tolerance: float = 0.0
    decisions: int = 0
    commands: int = 0
    differing: int = 0
    rounded: int = 0
    skipped: int = 0
    uncertified: tuple[int, int] = (0, 0)
    start: int = 0
    end: int = 0
    first: Pair | None = None
    largest: Pair | None = None
    late_start: str = ""
    holes: list[str] = field(default_factory=list)
    _life: Life | None = None

    def add(self, life: Life, step: Step, replayed: Decision | None) -> None:
        """Count a step. `replayed` is None if the recording lacks what it depends on."""
        recorded = step.decision
        if step.gap:
            lack = f"the recording lacks {step.gap} before {instant(recorded.time)}"
            if life is self._life:
                self.holes.append(lack)
            else:
                self.late_start = self.late_start or lack
        if replayed is None:
            self.skipped += 1
            return
        self._life = life
        self.start, self.end = self.start if self.decisions else recorded.time, recorded.time
        self.decisions += 1
        self.commands += recorded.command is not None
        before, now = self.uncertified
        self.uncertified = before + (not recorded.guaranteed), now + (not replayed.guaranteed)
        pair = Pair(recorded, replayed)
        if pair.agrees(self.tolerance):
            self.rounded += pair.distance > 0.0
            return
        self.differing += 1
        self.first = self.first or pair
        if self.largest is None or pair.distance > self.largest.distance:
            self.largest = pair
