"""`rit-cbf init`: write a commented scenario to start from."""

import argparse
import shlex
from pathlib import Path

from rit_cbf.scenario import bundled_names, load_scenario
from rit_cbf.scenario.starter import starter_scenario, starter_text
from rit_cbf_recording.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """FILE, --from and --force."""
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        default="mission.yaml",
        help="where to write it (default: mission.yaml); - prints it",
    )
    parser.add_argument(
        "--from",
        dest="source",
        metavar="SCENARIO",
        help=f"start from a YAML file or one of {', '.join(bundled_names())}, "
        "not from an approach in low orbit",
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")


def main(args: argparse.Namespace) -> int:
    """Write the file, and say what to do next."""
    scenario = load_scenario(args.source) if args.source else starter_scenario()
    if args.file == "-":
        print(starter_text(scenario, "mission"), end="")
        return 0
    path = Path(args.file)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file, such as {path / 'mission.yaml'}")
    if not path.suffix:
        # A bare `rendezvous` would be hidden by the bundled scenario of that name.
        path = path.with_suffix(".yaml")
    text = starter_text(scenario, path.stem)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("w" if args.force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists; give another name, or --force to replace it") from None
    print(f"Wrote {path}. Edit it, then fly it with: rit-cbf simulate {shlex.quote(str(path))}")
    return 0
