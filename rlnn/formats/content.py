"""Loads a file, decompresses it, and converts its text to UTF-8 with Unix line ends."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from rlnn.base.errors import InputError
from rlnn.formats import STANDARD_INPUT
from rlnn.graphs.limits import require_bytes

_COMPRESSIONS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d(1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = OSError, zlib.error, lzma.LZMAError
# Zip and tar archives, except a zip file whose first member is a NumPy array.
_ARCHIVE = re.compile(rb"PK\x03\x04(?!.{26}[^\0]{0,200}?\.npy)|.{257}ustar *\0", re.DOTALL)
# UTF-32 goes first, since its byte-order mark begins like UTF-16's. Unmarked UTF-16 has zero bytes.
_WIDE_ENCODINGS = {
    rb"\xff\xfe\0\0|\0\0\xfe\xff": "utf-32",
    rb"\xff\xfe|\xfe\xff": "utf-16",
    rb"([^\0]\0){2}": "utf-16-le",
    rb"(\0[^\0]){2}": "utf-16-be",
}
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_PIECE = 1 << 24
# Content beyond this size is measured first, so that a decompression bomb is not kept in memory.
_UNMEASURED = 1 << 27


def load(path: str) -> bytes:
    if path == STANDARD_INPUT:
        content = _read_stream(sys.stdin.buffer)
    elif Path(path).is_dir():
        raise InputError("this is a folder, not a graph file")
    else:
        require_bytes(Path(path).stat().st_size)
        with Path(path).open("rb") as file:
            content = _read_stream(file)
    if decompressor := _decompressor(content):
        content = _decompress(decompressor(io.BytesIO(content)))
    if _ARCHIVE.match(content):
        raise InputError("this is an archive or a workbook; unpack it, or save it as CSV")
    return content


def peek(path: Path, size: int) -> bytes:
    """The first bytes of a file after decompression, or none if it cannot be read."""
    with contextlib.suppress(EOFError, *_DAMAGE), path.open("rb") as file:
        decompressor = _decompressor(file.peek())
        return (decompressor(file) if decompressor else file).read(size)
    return b""


def require_content(content: bytes) -> None:
    if not content or content.isspace():
        raise InputError("the file is empty")


def as_utf8(content: bytes) -> tuple[bytes, list[str]]:
    """The text in UTF-8 with \\n line ends, and a note if its encoding had to be assumed."""
    notes: list[str] = []
    wide = next((name for mark, name in _WIDE_ENCODINGS.items() if re.match(mark, content)), None)
    if wide or not content.isascii():
        try:
            text, notes = (content.decode(wide), []) if wide else _decode_narrow(content)
        except (UnicodeError, LookupError):
            raise InputError(
                "the text is cut short, or not in the encoding that it declares"
            ) from None
        # Files that were joined end to end have byte-order marks in the middle too.
        content = text.replace("\ufeff", "").encode()
    if b"\0" in content:
        raise InputError("this is neither text nor a binary graph format; is it damaged?")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if content.startswith(b"```"):  # pasted from Markdown
        content = re.sub(rb"(?m)^```.*", b"", content)
    return content.removesuffix(b"\x1a"), notes  # DOS's end-of-file mark


def _decode_narrow(content: bytes) -> tuple[str, list[str]]:
    with contextlib.suppress(UnicodeDecodeError):
        return content.decode(), []
    if declared := re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", content, re.I):
        return content.decode(declared[1].decode()), []
    # If most of the text is valid UTF-8, only the other bytes are taken for Windows-1252.
    text = content.decode(errors="surrogateescape")
    if len(re.findall("[\udc80-\udcff]", text)) > len(content) - len(text):
        text = content.decode("ascii", "surrogateescape")
    return text.translate(_WINDOWS_1252), ["read what is not UTF-8 as Windows-1252"]


def _read_stream(stream: BinaryIO) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        require_bytes(content.tell() + len(piece))
        content.write(piece)
    return content.getvalue()


def _decompressor(head: bytes) -> Callable[[BinaryIO], Any] | None:
    return next((opener for magic, opener in _COMPRESSIONS.items() if re.match(magic, head)), None)


def _decompress(stream: BinaryIO) -> bytes:
    try:
        with stream:
            content = stream.read(_UNMEASURED)
            while stream.read(_PIECE):
                require_bytes(stream.tell())
            require_bytes(size := stream.tell())
            if size > len(content):
                stream.seek(0)
                content = stream.read(size)
            return content
    except EOFError:
        raise InputError("the compressed file is cut short") from None
    except _DAMAGE as error:
        raise InputError(f"the compressed file is damaged ({error})") from None
