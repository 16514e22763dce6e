"""The rows of escapes.csv."""

from rit_cbf.events import EscapePath
from rit_cbf.model.timers import seconds
from rit_cbf_recording.run_folder.tables import STATE, numbers

COLUMNS = "decided", "t", "until", *STATE, "reach"


def escape_rows(decided: int, path: EscapePath) -> str:
    """A row for each segment."""
    times = [seconds(time) for time in path.times.tolist()]
    segments = zip(times, times[1:], path.states.tolist(), path.reaches.tolist(), strict=False)
    return "".join(
        f"{numbers([seconds(decided), start, end, *state, reach])}\n"
        for start, end, state, reach in segments
    )
