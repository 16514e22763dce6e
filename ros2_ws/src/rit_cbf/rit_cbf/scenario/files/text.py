"""Text files as editors and spreadsheets save them."""

import codecs
import stat
from pathlib import Path

from rit_cbf.scenario import limits
from rit_cbf.scenario.errors import ScenarioError

UNREADABLE = "\ufffd"
SAVE_AS_UTF8 = "it holds bytes that are not UTF-8; save the file as UTF-8"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_PACKED = {b"PK\x03\x04": "a zip archive or a workbook", b"\x1f\x8b": "compressed with gzip"}


def read_text(path: Path) -> str:
    """The file's text, in any usual encoding, with every line ending made a line feed.

    Bytes that are not UTF-8 become `UNREADABLE`. Whoever needs such text refuses it.
    """
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise ScenarioError("this is a folder; give a file")
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"cannot read the file: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise ScenarioError(f"the file is over the limit of {limits.FILE_BYTES // 2**20} MiB")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    if "\x00" in text:
        raise ScenarioError("the file holds NUL bytes, so it is binary or damaged; give plain text")
    if not text.strip():
        raise ScenarioError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for magic, description in _PACKED.items():
        if data.startswith(magic):
            raise ScenarioError(f"the file is {description}; save it as plain text")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:4].count(0) == 2:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ScenarioError(f"the file is damaged {encoding} at byte {error.start}") from None
    # A code page cannot be told from the bytes, but all agree on ASCII, and so on keys and numbers.
    return data.decode("utf-8", errors="replace")
