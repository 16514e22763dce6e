"""Short reports for the terminal."""

from collections.abc import Iterable


def labelled(title: str, lines: Iterable[tuple[str, str]]) -> str:
    """A title over labelled lines. Names from the user's files cannot steer the terminal."""
    rows = [title, *(f"  {label:<17} {text}" for label, text in lines)]
    return "\n".join("".join(each if each.isprintable() else " " for each in row) for row in rows)
