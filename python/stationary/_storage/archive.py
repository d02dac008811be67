"""The container of every saved file: an ``.npz`` of plain arrays and one JSON header."""

import contextlib
import io
import json
import math
import os
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.version import __version__

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT_VERSION = 2
MAX_BYTES = 16 * 2**30
"""The most that the arrays of one file may hold."""

_FORMAT = "stationary"
_HEADER = "header"
_NAME_OFFSET = 30
"""Where the first member's name stands in a zip file."""
_MOST_DEFLATION = 1032
"""The best ratio that the format of deflate allows."""
_UNZIPPING = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


@dataclass(frozen=True, eq=False)
class Archive:
    """The contents of a file."""

    kind: str
    content: Mapping[str, Any]
    """Anything that strict JSON can hold."""
    arrays: Mapping[str, NDArray[Any]]
    library_version: str = __version__
    format_version: int = FORMAT_VERSION


def as_path(path: object, name: str = "path") -> Path:
    """A user's file name as a `Path`."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a file name, not {path!r}")
    if not os.fspath(path):
        raise ValueError(f"{name} is an empty file name")
    return Path(os.path.expanduser(path))


def check_writable(path: object, name: str = "path") -> Path:
    """Raise `ValueError` unless `replacing(path)` can work. Changes no file."""
    target = as_path(path, name)
    try:
        problem = _obstacle(Path(os.path.realpath(target)))
    except OSError as error:
        problem = error.strerror
    if problem:
        raise ValueError(f"cannot write {name} {str(target)!r}: {problem}")
    return target


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` once it is complete, and otherwise vanishes."""
    target = Path(os.path.realpath(path))
    draft = _draft_for(target)
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
        _sync_folder(target.parent)
    finally:
        draft.unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Until then, a power cut can undo the renaming. Some systems and file systems refuse it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_drafts(path: Path) -> None:
    """Delete what writers of `path` left behind when they were killed."""
    target = Path(os.path.realpath(path))
    for entry in target.parent.glob(".*.part"):
        if entry.name.rsplit(".", 2)[0] == f".{target.name}":
            entry.unlink(missing_ok=True)


def write(path: Path, archive: Archive) -> None:
    """Replace `path` with `archive`, atomically."""
    header = {
        "format": _FORMAT,
        "format_version": archive.format_version,
        "library_version": archive.library_version,
        "kind": archive.kind,
        "content": archive.content,
    }
    text = np.array(json.dumps(header, allow_nan=False).encode("ascii"))
    with replacing(path) as file, zipfile.ZipFile(file, "w") as bundle:
        for key, array in {_HEADER: text, **archive.arrays}.items():
            with bundle.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read(path: Path) -> Archive:
    """Read a file, or raise a `ValueError` that says what is wrong with it."""
    with path.open("rb") as file:
        start = file.read(2)
        if len(start) == 2 and start != b"PK":
            raise _foreign(path)
        with _damage_named(path):
            bundle = zipfile.ZipFile(file)
            members = _members(bundle, path.stat().st_size)
        if _HEADER not in members:
            raise _foreign(path)
        if sum(info.file_size for info in members.values()) > MAX_BYTES:
            raise ValueError(f"{path} holds more than the limit of {MAX_BYTES >> 30} GiB")
        header = _read_header(path, bundle, members.pop(_HEADER))
        with _damage_named(path):
            arrays = {key: _read_member(bundle, info) for key, info in members.items()}
            kind, writer = str(header["kind"]), str(header["library_version"])
            return Archive(kind, dict(header["content"]), arrays, writer, header["format_version"])


def is_ours(path: Path) -> bool:
    """Whether `path` is, or began as, a file that `write` made. Its first member is the header."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(_NAME_OFFSET + len(first := f"{_HEADER}.npy".encode()))
    if not start.startswith(b"PK"):
        return False
    with contextlib.suppress(*_UNZIPPING, ValueError), zipfile.ZipFile(path) as bundle:
        return first.decode() in bundle.namelist()
    return start.endswith(first)


def read_arrays(data: bytes, limit: int) -> dict[str, NDArray[Any]] | None:
    """The arrays of any ``.npz``, which may hold `limit` bytes. None for other zip files."""
    try:
        bundle = zipfile.ZipFile(io.BytesIO(data))
        if not all(name.endswith(".npy") for name in bundle.namelist()):
            return None
        members = _members(bundle, len(data))
        if sum(info.file_size for info in members.values()) > limit:
            raise ValueError(f"its arrays are larger than the limit of {limit / 2**20:g} MiB")
        return {key: _read_member(bundle, info) for key, info in members.items()}
    except _UNZIPPING:
        return None


def _members(bundle: zipfile.ZipFile, size: int) -> dict[str, zipfile.ZipInfo]:
    """Only as NumPy writes them. Other compressions unpack without bound, whatever they declare."""
    members = bundle.infolist()
    for info in members:
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError(f"{info.filename!r:.40} is compressed in a way that NumPy never uses")
    if sum(info.file_size for info in members) > _MOST_DEFLATION * size:
        raise ValueError("its arrays claim to be larger than it can hold")
    return {info.filename.removesuffix(".npy"): info for info in members}


def read_array(file: IO[bytes], size: int) -> NDArray[Any]:
    """Read `size` bytes of ``.npy``, without trusting the shape that they declare."""
    npy: Any = np.lib.format
    old = npy.read_magic(file) == (1, 0)
    try:
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    except Exception as error:  # NumPy lets the errors of Python's tokenizer through.
        raise ValueError("the array's header is truncated or damaged") from error
    if dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    if min(shape, default=0) < 0 or max(shape, default=0) > 2**48:
        raise ValueError(f"the array's shape {shape} is damaged")
    if math.prod(shape) * max(dtype.itemsize, 1) > size - file.tell():
        raise ValueError(f"the array of shape {shape} is truncated")
    file.seek(0)
    array: NDArray[Any] = npy.read_array(file, allow_pickle=False)
    return array


def _obstacle(target: Path) -> str | None:
    if not target.parent.is_dir():
        return f"there is no directory {str(target.parent)!r}"
    if target.exists() and not target.is_file():
        return "it is a directory" if target.is_dir() else "it is not a regular file"
    if target.exists() and not os.access(target, os.W_OK):
        return "it is read-only"
    draft = _draft_for(target)
    draft.touch(exist_ok=False)
    draft.unlink()
    return None


def _draft_for(target: Path) -> Path:
    return target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")


def _read_member(bundle: zipfile.ZipFile, info: zipfile.ZipInfo) -> NDArray[Any]:
    with bundle.open(info) as member:
        return read_array(member, info.file_size)


def _read_header(path: Path, bundle: zipfile.ZipFile, info: zipfile.ZipInfo) -> dict[str, Any]:
    with _damage_named(path):
        text = _read_member(bundle, info)
    try:
        header = json.loads(text.item())
    except (TypeError, ValueError, RecursionError):
        raise _foreign(path) from None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise _foreign(path)
    version = header.get("format_version")
    if not isinstance(version, int) or version < 1:
        raise _foreign(path)
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} is in a newer format (version {version}, written by stationary "
            f"{header.get('library_version')}) than stationary {__version__} can read (version "
            f"{FORMAT_VERSION}); upgrade stationary"
        )
    return header


def _foreign(path: Path) -> ValueError:
    return ValueError(f"{path} was not written by stationary")


@contextlib.contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_UNZIPPING, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is truncated or damaged ({error})") from None
