"""What `check` advises, in words."""

import math
from collections.abc import Iterator

from rit_cbf_recording.terminal import labelled
from rit_cbf_tools.advice import Advice, Budget


def advice_text(advice: Advice) -> Iterator[str]:
    """The paragraphs on a mission that is not assured."""
    if advice.budget:
        yield _budget(advice.budget)
    lines = [
        (each.levers[0] if len(each.levers) == 1 else "together", each.flags)
        for each in advice.remedies
    ]
    if advice.in_vain:
        lines.append(("no help alone", f"{', '.join(advice.in_vain)}; up to a factor of 10"))
    if advice.exhausted:
        lines.append(("not all tried", "the search used up its work, so less may do too"))
    if advice.remedies:
        yield labelled("What to change: with any one of these lines it was assured", lines)
    else:
        hint = "the start's own motion, the timers, the duration and dynamics.disturbance_bound"
        yield labelled("What to change: nothing that was tried helps", [*lines, ("look at", hint)])


def first_decision_lines(advice: Advice) -> list[tuple[str, str]]:
    """The scenario's own first decision, where that differs from the answer for every start."""
    if advice.starts_assured == advice.start.assured:
        return []
    if advice.assured:
        text = "its first decision is assured all the same, as a brake can make it"
    elif advice.starts_assured:
        text = "its first decision is assured, but with another seed it may not be"
    else:
        text = "its first decision is NOT assured, on the fixes that the plant gives"
    return [("this flight", text)]


def _budget(budget: Budget) -> str:
    def size(value: float) -> str:
        return f"{value:.3g} {budget.unit}" if abs(value) < 1e3 else f"{value:.0f} {budget.unit}"

    lines = []
    for source, share in budget.shares.items():
        if math.isinf(share):
            lines.append((source, "with this too, the tube grows without bound"))
            break
        lines.append((source, size(share)))
    else:
        lines.append(("together", size(budget.total)))
    lines.append(("room", size(budget.room) + ", even with no error" * (budget.room < 0.0)))
    what = f"The tube against {budget.constraint!r}"
    if budget.constraint is None:
        what = "The feedback against the actuator's limit"
    return labelled(f"{what}, {budget.time:.6g} s into the best escape that was tried", lines)
