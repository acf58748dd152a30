"""Opening a file that may be compressed. Its content tells how, whatever its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from scenarios.common.input_error import InputError
from scenarios.storage.text import open_bytes

_BUFFER = 1 << 16
# As in a zip of a .tar.gz. An archive can be made that holds itself.
_MOST_LAYERS = 4
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_ARROW_CODECS = {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4"}
_UNREAD = {b"7z\xbc\xaf\x27\x1c": "7z", b"Rar!\x1a\x07": "RAR"}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|thumbs\.db$|desktop\.ini$)", re.IGNORECASE)
# What publishers pack beside a table.
_NOTES = re.compile(
    r"read_?me|licen[cs]e|metadata|codebook|table[-_](notes|title)"
    r"|^acs_\d\d_\dyr_[a-z\d]+(\.txt|_ann\.csv)$",  # FactFinder's notes and annotations.
    re.IGNORECASE,
)


@contextmanager
def open_binary(
    path: str | Path, progress: Callable[[int, int], None] | None = None, member: str = ""
) -> Iterator[io.BufferedReader]:
    """The file's content, unpacked as it is read. The stream can `peek`, but not `seek`.

    Opening and reading raise `InputError`. A workbook, though a zip, is left as it is.
    `progress` is told how many of the file's bytes on disk have been read, and of how many.
    Of several tables in an archive, the one is taken whose name has the pattern `member` in it.
    """
    source = str(path)
    with ExitStack() as opened:
        file = stream = opened.enter_context(open_bytes(path))
        with _damage_refused(source):
            for _ in range(_MOST_LAYERS):
                content, is_last = _unpacked(stream, source, opened, member)
                if is_last:
                    break
                stream = io.BufferedReader(_Guarded(opened.enter_context(content), source), _BUFFER)
            else:
                raise InputError(f"{source} is packed too many times over; unpack it first")
        size = os.fstat(file.fileno()).st_size if file.seekable() else 0
        report = (lambda: progress(file.tell(), size)) if progress and size else None
        yield opened.enter_context(io.BufferedReader(_Guarded(content, source, report), _BUFFER))


def names_in_archive(path: Path) -> list[str]:
    """Nothing for a file that is no zip or tar."""
    with _damage_refused(str(path)):
        if path.is_file() and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                return archive.namelist()
        if path.is_file() and tarfile.is_tarfile(path):
            with tarfile.open(path) as tar:
                return tar.getnames()
    return []


def _unpacked(stream: Any, source: str, opened: ExitStack, member: str) -> tuple[Any, bool]:
    """What is under one layer of packing, and whether there was no such layer."""
    start = stream.peek(512)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream), False
    if _BZIP2.match(start):
        return bz2.BZ2File(stream), False
    if start.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(stream), False
    if start[:4] in _ARROW_CODECS:
        import pyarrow as pa

        return pa.CompressedInputStream(stream, _ARROW_CODECS[start[:4]]), False
    if start[:6] in _UNREAD:
        raise InputError(f"{source} is a {_UNREAD[start[:6]]} archive; unpack it first")
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_zip(_seekable(stream, opened), source, opened, member)
    if start[257:265] in (b"ustar\x0000", b"ustar  \x00"):
        tar = opened.enter_context(tarfile.TarFile(fileobj=_seekable(stream, opened)))
        name = _the_table((each.name for each in tar if each.isfile()), source, member)
        return tar.extractfile(name), False
    return stream, True


def _from_zip(stream: Any, source: str, opened: ExitStack, member: str) -> tuple[Any, bool]:
    archive = opened.enter_context(zipfile.ZipFile(stream))
    names = archive.namelist()
    if "[Content_Types].xml" in names:
        stream.seek(0)
        return stream, True
    if "mimetype" in names and "content.xml" in names:
        raise InputError(f"{source} is an OpenDocument file; save it as .xlsx or CSV")
    name = _the_table((name for name in names if not name.endswith("/")), source, member)
    if archive.getinfo(name).flag_bits & 1:
        raise InputError(f"{source} has a password; unpack it first")
    return archive.open(name), False


def _the_table(files: Iterable[str], source: str, member: str) -> str:
    names = [name for name in files if not _LITTER.search(name)]
    tables = [name for name in names if not _NOTES.search(name.rpartition("/")[2])] or names
    tables = [name for name in tables if re.search(member, name, re.IGNORECASE)] or tables
    if not tables:
        raise InputError(f"{source} is an archive with no file in it")
    if len(tables) > 1:
        some = ", ".join(tables[:4]) + (" ..." if len(tables) > 4 else "")
        raise InputError(
            f"{source} holds {len(tables)} files ({some}); unpack it, and name the table's file"
        )
    return tables[0]


def _seekable(stream: Any, opened: ExitStack) -> Any:
    if stream.seekable():
        return stream
    copy = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(stream, copy)
    copy.seek(0)
    return copy


@contextmanager
def _damage_refused(source: str) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has kinds of its own.
        raise InputError(
            f"{source} cannot be read to its end; it may be damaged or cut short ({error})"
        ) from None


class _Guarded(io.RawIOBase):
    """Damage shows only when reading gets that far."""

    def __init__(self, inner: Any, source: str, report: Callable[[], None] | None = None) -> None:
        self._inner, self._source, self._report = inner, source, report

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with _damage_refused(self._source):
            chunk = self._inner.read(len(buffer))
        buffer[: len(chunk)] = chunk
        if self._report:
            self._report()
        return len(chunk)
