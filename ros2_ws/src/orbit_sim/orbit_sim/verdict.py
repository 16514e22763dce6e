"""What only the plant knows: the true state, and how the flight really went."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from rit_cbf.model.arrays import Array


@dataclass(frozen=True, eq=False)
class Truth:
    """The true inertial state at `time` (ns), before that instant's impulse.

    `bodies` holds, by name, the true states of the bodies that do not follow the model from t = 0.
    A vehicle also has its `quaternion`, its `rate` in body axes, and its wheels' `momenta`.
    """

    time: int
    state: Array
    bodies: Mapping[str, Array] = field(default_factory=dict)
    quaternion: Array | None = None
    rate: Array | None = None
    momenta: Array | None = None


@dataclass(frozen=True)
class Approach:
    """How close the truth came to one constraint. The numbers are None if it was never in force.

    Attributes:
        margin: the least of -kappa, in `unit`; negative if the constraint was broken.
        time: when that was (s). For passive safety, when the worst drift would have begun.
        barrier: the largest h on the path that was flown.
    """

    name: str
    margin: float | None
    time: float | None
    unit: str
    barrier: float | None


@dataclass(frozen=True)
class Verdict:
    """The flight from 0 to `end_time` (s).

    Attributes:
        safe: the truth kept every constraint, between samples too.
        complete: `end_time` is the scenario's duration.
        delta_v: the sum over the executed commands, without the thruster's error (m/s). For a
            vehicle with thrusters it is the sum over all its valves, turning included.
        final_distance: from the target (m).
        peak_command: the largest executed command (m/s or m/s²).
        approaches: an `Approach` for each constraint.
        refused: how many commands the actuator did not take.
        peak_disturbance: the largest acceleration that the controller's model left out (m/s²).
        uncovered_time: when that first exceeded w_c (s), if it ever did.
        broken_premise: in words, another promise of the scenario that the true bodies broke.
    """

    safe: bool
    complete: bool
    end_time: float
    delta_v: float
    final_distance: float
    peak_command: float
    approaches: tuple[Approach, ...]
    refused: int
    peak_disturbance: float
    uncovered_time: float | None
    broken_premise: str | None = None

    @property
    def disturbance_covered(self) -> bool:
        """Whether w_c bounded the true disturbance throughout."""
        return self.uncovered_time is None

    def to_json(self) -> str:
        """The verdict as text, to carry it between processes."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Verdict":
        """The inverse of `to_json`."""
        fields = json.loads(text)
        fields["approaches"] = tuple(Approach(**entry) for entry in fields["approaches"])
        return cls(**fields)
