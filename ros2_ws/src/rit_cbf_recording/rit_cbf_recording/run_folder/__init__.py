"""The run folder (docs/run-folder.md): its writer, its reader and its verdict in words."""

from rit_cbf_recording.run_folder.inputs import Arrival
from rit_cbf_recording.run_folder.layout import (
    FORMAT_VERSION,
    RunFolderError,
    Summary,
    prepare_folder,
)
from rit_cbf_recording.run_folder.reader import Run, read_run
from rit_cbf_recording.run_folder.verdict_text import exit_status, verdict_text
from rit_cbf_recording.run_folder.writer import RunWriter

__all__ = [
    "FORMAT_VERSION",
    "Arrival",
    "Run",
    "RunFolderError",
    "RunWriter",
    "Summary",
    "exit_status",
    "prepare_folder",
    "read_run",
    "verdict_text",
]
