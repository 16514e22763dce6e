"""The one error that a bad scenario raises, and the words that it is made of."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class ScenarioError(ValueError):
    """A scenario that cannot be flown. The message names the file, the key and the remedy."""


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Start the message of any ValueError with the file or key that it is about."""
    try:
        yield
    except ValueError as error:
        message = str(error).removeprefix(f"{source}: ")
        raise ScenarioError(f"{source}: {message}") from error.__cause__


def refusal(key: str, value: object, accepted: str) -> ScenarioError:
    """The error for a key with a wrong value."""
    return ScenarioError(f"{key or 'the scenario'} is {shown(value)}; {accepted}")


def shown(value: object) -> str:
    """A value as a message quotes it: short, and with no control characters."""
    if value is None:
        return "empty"
    if isinstance(value, str):
        return repr(str(value) if len(value) <= 80 else value[:77] + "...")
    return reprlib.repr(value)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A question that offers the known word nearest to a misspelt one, or nothing."""
    by_spelling = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word[:100].lower(), by_spelling, n=1, cutoff=0.7)
    close = close or [name for name in by_spelling if len(word) > 2 and word.lower() in name]
    return f"did you mean '{by_spelling[close[0]]}'? " if close else ""


def listed(names: Iterable[str]) -> str:
    """The first few dozen names."""
    known = list(names)
    return ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
