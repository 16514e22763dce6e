"""The recorded and the replayed commands side by side, as CSV."""

from rit_cbf.events import Decision
from rit_cbf.model.timers import seconds
from rit_cbf_recording.playback.comparison import Pair, command_vector
from rit_cbf_recording.run_folder.tables import header, text_cell

_FIELDS = "ux", "uy", "uz", "status", "action", "binding"

HEADER = header(("t", "decided", *_FIELDS, *(f"recorded_{name}" for name in _FIELDS), "difference"))


def row(pair: Pair) -> str:
    """A line for a sample with a command or a difference; otherwise nothing."""
    recorded = pair.recorded
    if recorded.command is None and pair.agrees(0.0):
        return ""
    times = f"{seconds(recorded.execution_time)!r},{seconds(recorded.time)!r}"
    return f"{times},{_cells(pair.replayed)},{_cells(recorded)},{pair.distance!r}\n"


def _cells(decision: Decision) -> str:
    numbers = ",".join(map(repr, command_vector(decision).tolist()))
    return (
        f"{numbers},{decision.status.value},{decision.action.value},{text_cell(decision.binding)}"
    )
