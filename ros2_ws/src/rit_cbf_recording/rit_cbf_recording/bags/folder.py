"""The folder of a testbed's recording, which holds a bag and no run."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rit_cbf_recording.bags.metadata import FORMAT_KEY
from rit_cbf_recording.bags.reader import BAG_FOLDER
from rit_cbf_recording.run_folder import RunFolderError, prepare_folder
from rit_cbf_recording.run_folder.layout import SUMMARY

_HEAD = 4096
"""Bytes at the start of a file within which our writer has named its format."""


def prepare_recording(out: Path | None, name: str, *, force: bool) -> Path:
    """As `prepare_folder`, but `force` also replaces a lone bag of ours, and its report."""
    if out is None or (out / SUMMARY).exists() or not _ours(out / BAG_FOLDER):
        return prepare_folder(out, name, force=force)
    if not force:
        raise RunFolderError(
            f"{out} already holds a recording; choose another out, or add force:=true to replace it"
        )
    old = [path for path in (out / BAG_FOLDER, out / "report.html") if path.exists()]
    # They are only set aside until it is known that nothing else in the folder is in the way.
    with TemporaryDirectory(dir=out) as aside:
        moved = {path.rename(Path(aside, path.name)): path for path in old}
        try:
            return prepare_folder(out, name)
        except BaseException:
            for path, home in moved.items():
                path.rename(home)
            raise


def _ours(bag: Path) -> bool:
    try:
        with (bag / f"{BAG_FOLDER}_0.mcap").open("rb") as file:
            return FORMAT_KEY.encode() in file.read(_HEAD)
    except OSError:
        return False
