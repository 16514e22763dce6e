"""The recorded and the replayed commands side by side, as CSV."""

from rit_cbf.events import Decision
from rit_cbf.model.timers import seconds
from rit_cbf_recording.playback.comparison import Pair, command_vector
from rit_cbf_recording.run_folder.tables import ADVICE, advice_values, header, numbers, text_cell

_FIELDS = "ux", "uy", "uz", "status", "action", "binding"
_COLUMNS = "t", "decided", *_FIELDS, *(f"recorded_{name}" for name in _FIELDS), "difference"

HEADER = header((*_COLUMNS, *ADVICE, *(f"recorded_{name}" for name in ADVICE)))


def row(pair: Pair) -> str:
    """A line for a sample with a command, advice to give one, or a difference; else nothing."""
    recorded = pair.recorded
    if not pair.size and pair.agrees(0.0):
        return ""
    times = f"{seconds(recorded.execution_time)!r},{seconds(recorded.time)!r}"
    further = numbers([pair.distance, *advice_values(pair.replayed), *advice_values(recorded)])
    return f"{times},{_cells(pair.replayed)},{_cells(recorded)},{further}\n"


def _cells(decision: Decision) -> str:
    vector = numbers(command_vector(decision).tolist())
    return f"{vector},{decision.status.value},{decision.action.value},{text_cell(decision.binding)}"
