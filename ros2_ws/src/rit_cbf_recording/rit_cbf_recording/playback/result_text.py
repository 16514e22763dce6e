"""A comparison in a few lines for the terminal, and as an exit status."""

from rit_cbf.events import Decision
from rit_cbf_recording.bags.recording import Recording, instant
from rit_cbf_recording.playback.comparison import Comparison, Pair
from rit_cbf_recording.reach import reach_seconds, reach_words
from rit_cbf_recording.terminal import labelled
from rit_cbf_recording.versions import versions

_SHOWN = 3
_ROUNDING = 1e-6
_FIRST_RELEASE = "0.1.0"
_OPEN_LOOP = (
    "each decision answers the recorded flight, in which the recorded commands were flown. "
    "To see where these settings would lead, use `rit-cbf simulate`"
)

_Lines = list[tuple[str, str]]


def confirmed(comparison: Comparison, recording: Recording) -> bool:
    """Whether the replay may be called identical."""
    flawed = comparison.holes or recording.flaws
    return comparison.decisions > 0 and not (comparison.differing or flawed)


def result_text(comparison: Comparison, recording: Recording, unit: str, *, what_if: bool) -> str:
    """The result, the first difference, and what could not be compared. `unit` is a command's."""
    span = f"{instant(comparison.start)} to {instant(comparison.end)}"
    counts = f"{_count(comparison.decisions, 'decision')}, {_count(comparison.commands, 'command')}"
    lines = [("compared", f"{counts}, from {span}")]
    if len(recording.lives) > 1:
        lines.append(("controllers", f"{len(recording.lives)}, one after the other"))
    if comparison.first is not None:
        title = f"DIFFERENT, first at {instant(comparison.first.recorded.time)}"
        lines += _difference(comparison.first, unit) + _extent(comparison, unit, what_if)
        lines += _releases(recording)
    elif not confirmed(comparison, recording):
        title = "NOT confirmed: no command differs, but the recording is not whole"
    else:
        title = "identical"
        title += f" to within {comparison.tolerance:g}" * bool(comparison.rounded)
        title += " where it could be compared" * bool(comparison.skipped)
    flaws = [*comparison.holes, *recording.flaws]
    lines += [("flaw", text) for text in flaws[:_SHOWN]]
    lines += [("", f"{len(flaws)} flaws in all")] * (len(flaws) > _SHOWN)
    lines += [("late start", comparison.late_start)] * bool(comparison.late_start)
    if comparison.skipped:
        text = "before a new fix and the end of the dwell time, or corrected for an unknown brake"
        lines.append(("not compared", f"{_count(comparison.skipped, 'decision')}, {text}"))
    notes = list(recording.notes)
    if comparison.skipped and not what_if:
        notes.append("after a gap the recorded proposals stand in for guidance")
    if comparison.differing and comparison.skipped:
        notes.append("what the controller remembered from the missing part may be the cause")
    notes += [_OPEN_LOOP] * what_if
    return labelled(f"{recording.source}: {title}", lines + [("note", text) for text in notes])


def _releases(recording: Recording) -> _Lines:
    """Another release may decide otherwise, and be right to."""
    today = versions()["rit-cbf"]
    others = {life.release for life in recording.lives} - {today}
    if not others:
        return []
    unnamed = f"{_FIRST_RELEASE} (taken so, as the recording names no release)"
    flown = " and ".join(release or unnamed for release in sorted(others))
    return [("releases", f"flown by rit-cbf {flown}; replayed by rit-cbf {today}")]


def _difference(pair: Pair, unit: str) -> _Lines:
    lines = [("recorded", _told(pair.recorded, unit)), ("replayed", _told(pair.replayed, unit))]
    if pair.distance:
        when = instant(pair.recorded.execution_time)
        lines.append(("difference", f"{pair.distance:.3g} {unit}, in the command for {when}"))
    return lines


def _told(decision: Decision, unit: str) -> str:
    command = "no command"
    if decision.command is not None:
        command = f"({', '.join(map(repr, decision.command.vector.tolist()))}) {unit}"
    details = [command, decision.status.value, decision.action.value]
    details += [f"bound by {decision.binding}"] * bool(decision.binding)
    if decision.advice is not None:
        details.append(f"advice ({', '.join(map(repr, decision.advice.tolist()))}) {unit}")
    if decision.assured_until is not None:
        details.append(f"its escape {reach_words(reach_seconds(decision.assured_until))}")
    return ", ".join(details + [lapse.detail for lapse in decision.lapses])


def _extent(comparison: Comparison, unit: str, what_if: bool) -> _Lines:
    lines, largest = [], comparison.largest
    if largest is not None and comparison.differing > 1:
        text = f"{comparison.differing} decisions differ"
        if largest.distance:
            text += f", by up to {largest.distance:.3g} {unit} at {instant(largest.recorded.time)}"
        lines.append(("in all", text))
    if any(comparison.uncertified):
        lines.append(("uncertified", "{} recorded, {} replayed".format(*comparison.uncertified)))
    if largest is not None and not what_if:
        share = largest.distance / (largest.size or float("nan"))
        if 0.0 < share < _ROUNDING:
            text = f"another machine may round otherwise; --tolerance {_ROUNDING:g} allows for that"
            lines.append(("note", text))
    return lines


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
