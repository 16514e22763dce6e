"""Replaces a file so that it is never half there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rit_cbf_recording.errors import InputError


@contextmanager
def replace_file(path: Path) -> Iterator[Path]:
    """Yields a draft to write. It takes the place of `path` only if that goes well."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
