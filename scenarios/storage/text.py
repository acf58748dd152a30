"""Decoding a text file, however it was saved."""

import codecs
from collections.abc import Iterable, Iterator
from io import BufferedReader
from itertools import chain, takewhile
from pathlib import Path

from scenarios.common.input_error import InputError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# With no mark, a wide encoding shows in the zero bytes of its first two characters.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_CONTROLS = [chr(code) for code in range(9)]


def read_bytes(path: str | Path) -> bytes:
    """All of a file."""
    with open_bytes(path) as file:
        return file.read()


def open_bytes(path: str | Path) -> BufferedReader:
    """The open file, or an `InputError` that says why there is none."""
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise InputError(f"there is no file {path}") from None
    except OSError as error:
        cause = "it is a folder" if Path(path).is_dir() else error.strerror
        raise InputError(f"cannot read {path}: {cause}") from None


def read_text(path: str | Path) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file, with every line end a newline."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, source: str) -> str:
    """As `read_text`, for content in hand. `source` names it in messages."""
    return "".join(decode_blocks([data], source))


def decode_blocks(blocks: Iterable[bytes], source: str) -> Iterator[str]:
    """As `decode`, for blocks of whole lines. Every piece but the last ends with a newline."""
    encoding, rest, lines = "ascii", "", 0
    decoder = codecs.getincrementaldecoder(encoding)()
    for number, block in enumerate(chain(blocks, [None])):
        if block and encoding == "ascii":
            encoding = (None if number else _marked(block)) or _narrow(block)
            decoder = codecs.getincrementaldecoder(encoding)()
        elif block and encoding == "cp1252" and _narrow(block) == "utf-8":
            valid = block.decode("utf-8", "ignore")
            raise _not_text(source, lines, "".join(takewhile(str.isascii, valid)))
        try:
            text = rest + decoder.decode(block or b"", final=block is None)
        except UnicodeDecodeError as error:
            before = rest + error.object[: error.start].decode(encoding, "replace")
            raise _not_text(source, lines, before) from None
        if controls := [at for control in _CONTROLS if (at := text.find(control)) >= 0]:
            raise _not_text(source, lines, text[: min(controls)])
        text = text if lines else text.lstrip("\ufeff")
        # A return at the end of a block may be half of a line end.
        whole = text if block is None else text.rstrip("\r")
        returns, text = text[len(whole) :], _with_newlines(whole)
        end = len(text) if block is None else text.rfind("\n") + 1
        # Some DOS tools still end a file with Ctrl-Z.
        text, rest = text[:end].rstrip("\x1a"), text[end:] + returns
        lines += text.count("\n")
        if text:
            yield text


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    return _ZEROS.get("".join("x" if byte else "0" for byte in start[:4]))


def _narrow(block: bytes) -> str:
    if block.isascii():
        return "ascii"
    # One valid multi-byte character makes it UTF-8, so a mix of encodings is refused, not garbled.
    return "cp1252" if block.decode("utf-8", "ignore").isascii() else "utf-8"


def _with_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    # \r\r\n is what a CSV writer leaves on Windows when its file translates line ends as well.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _not_text(source: str, lines: int, before: str) -> InputError:
    line = lines + _with_newlines(before).count("\n") + 1
    return InputError(
        f"{source}, line {line}: this is not text in one encoding that citybook reads "
        "(UTF-8, UTF-16, UTF-32 or Windows-1252); save the file as UTF-8"
    )
