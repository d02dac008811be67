"""Text files, in the encodings and line ends that editors and spreadsheets use."""

import codecs
import gzip
import io
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08]")


@dataclass(frozen=True)
class Text:
    """A file's characters, with newlines for line ends."""

    content: str
    legacy: bool
    """It is in some 8-bit code page, so that its characters beyond ASCII are guesses."""


def read_limited(path: Path, limit: int) -> bytes:
    """The bytes of a file or pipe. Raises `ValueError` beyond `limit`."""
    if path.stat().st_size <= limit:
        with path.open("rb") as file:
            if (data := _read_up_to(file, limit)) is not None:
                return data
    raise ValueError(f"the file is larger than the limit of {limit / 2**20:g} MiB")


def gunzipped(data: bytes, limit: int) -> bytes:
    """Raises `ValueError` beyond `limit`, without unpacking the rest."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            unpacked = _read_up_to(file, limit)
    except (EOFError, OSError, zlib.error) as error:
        raise ValueError(f"the gzip file is truncated or damaged ({error})") from None
    if unpacked is None:
        raise ValueError(f"unpacked, the file is larger than the limit of {limit / 2**20:g} MiB")
    return unpacked


def _read_up_to(file: io.BufferedIOBase, limit: int) -> bytes | None:
    data = bytearray()
    while len(data) <= limit and (piece := file.read(2**20)):
        data += piece
    return bytes(data) if len(data) <= limit else None


def decode(data: bytes) -> Text:
    """Raises `ValueError` if `data` is not text."""
    encoding, legacy = _encoding(data), False
    try:
        content = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"the file is not text, or is damaged {encoding.upper()}") from None
        content, legacy = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace"), True
    content = content.rstrip("\x1a").replace("\ufeff", "")
    content = re.sub(r"\r{0,2}\n|\r", "\n", content) if "\r" in content else content
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise ValueError(f"line {line} holds binary data, not text")
    return Text(content, legacy)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2], data[1:400:2]
    if 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) else "utf-8"
