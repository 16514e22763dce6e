"""`rit-cbf export`: write a run's trajectory as a CCSDS OEM file."""

import argparse
import os
from pathlib import Path

from rit_cbf_recording.errors import InputError
from rit_cbf_recording.run_folder import layout, read_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The run, which of its paths, and the file."""
    add = parser.add_argument
    add("run", metavar="RUN", type=Path, help="a run folder")
    add("--out", metavar="FILE", type=Path, help=f"RUN/{layout.OEM} by default; *.xml gives XML")
    add("--estimate", action="store_true", help="export the controller's estimate, not the truth")
    add("--force", action="store_true", help="replace FILE if it exists")


def main(args: argparse.Namespace) -> int:
    """Write the file, and print its name."""
    try:
        from rit_cbf_tools.oem_export import oem_text
    except ModuleNotFoundError as error:
        raise InputError(f"{error}; run: pip install ccsds-ndm-py pyerfa") from error

    run, path = read_run(args.run), args.out or args.run / layout.OEM
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file to --out")
    if os.path.lexists(path) and not args.force:
        raise InputError(f"{path} exists; choose another --out, or add --force to replace it")
    text = oem_text(run, estimate=args.estimate, xml=path.suffix.lower() == ".xml")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, encoding="ascii")
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    print(path)
    return 0
