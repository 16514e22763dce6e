"""Whether every flight from a start is safe, in words, for `certify` and `check`."""

from collections.abc import Iterator, Mapping
from typing import Any

from rit_cbf.certification.assurance import SHARE


def assurance_title(answer: Mapping[str, Any], interval: str) -> str:
    """The answer at the T_M that `interval` spells."""
    word = "assured" if answer["assured"] else "NOT assured"
    return f"Every flight from this start, whatever guidance asks, at T_M = {interval}: {word}"


def assurance_lines(answer: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The grounds of that answer."""
    if answer["assured"]:
        yield "why", "an escape keeps every constraint to the end, from any first fix of the start"
        yield (
            "delta-v",
            f"the escape alone uses at most {round(answer['worst_delta_v'], 6):.3g} m/s",
        )
        for condition in answer["conditions"]:
            yield "provided", condition
        return
    errors, share = answer["errors"], f"{100.0 * SHARE:g} %"
    yield "why", "no escape was found: " * (errors is not None) + answer["reason"]
    if errors == []:
        yield (
            "error",
            f"none: there is no escape with {share} of every error either. Look at the start's "
            "motion, actuator.limit, actuator.budget and the timers.",
        )
    elif errors:
        together = " together, and of none alone" * (len(errors) > 1)
        yield "error", f"{', '.join(errors)}: there is an escape with {share} of that{together}"
    yield "meaning", "a flight is proved one step at a time, and guidance may lead it into a corner"
