"""The flags that change a scenario, for a new flight and for a replay alike."""

import argparse

from rit_cbf.guidance import GUIDANCE
from rit_cbf.tubes import TUBES


def add_change_arguments(parser: argparse.ArgumentParser, purpose: str) -> None:
    """--guidance, --tube and --set (parsed to `sets`), whose help begins with `purpose`."""
    add = parser.add_argument
    add("--guidance", metavar="NAME", help=", ".join(GUIDANCE))
    add("--tube", metavar="NAME", help=", ".join(TUBES))
    add(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        dest="sets",
        help=f"{purpose}; may be repeated",
    )
