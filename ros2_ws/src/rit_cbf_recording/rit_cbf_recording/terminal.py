"""Short reports for the terminal."""

from collections.abc import Iterable

_LONGEST_LABEL = 28


def labelled(title: str, lines: Iterable[tuple[str, str]]) -> str:
    """A title over labelled lines. Names from the user's files cannot steer the terminal."""
    listed = list(lines)
    width = max([17, *(len(label) for label, _ in listed if len(label) <= _LONGEST_LABEL)])
    rows = [title, *(f"  {label:<{width}} {text}" for label, text in listed)]
    return "\n".join("".join(each if each.isprintable() else " " for each in row) for row in rows)
