"""From a file's bytes to text, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from robustsched.core.errors import InputError
from robustsched.files.limits import MAX_FILE_BYTES, MEGABYTE

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DECLARED = re.compile(rb"^\"?#\s*(?:en)?coding\s*[:=]\s*([\w-]+)", re.MULTILINE | re.IGNORECASE)
# What other code pages look like when they are read as the Western one.
_NOT_WESTERN = re.compile(
    r"(?![äöüßéæøåÄÖÜÉÆØÅ°µ«»]{4})[\xa1-\xff]{4}|[a-z][£¥³¹¿][a-z]|ƒ.ƒ|\ufffd"
    # Accents of DOS, of the classic Mac and of Central Europe.
    r"|[a-z][\u201a„ŠŽŸ]|[A-Z][\u201a„ŠŽŸ][a-z]|[A-Za-z]”[a-z]|£[a-zó]{3}"
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]")
_ADVICE = "save it as UTF-8, or name its code page in a first line such as '# encoding: cp1250'"


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, not a file")
        check_size(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            content = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None
    check_size(path, len(content), limit)
    return content


def check_size(path: Path, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"{path}: the file is too large; the limit is {limit // MEGABYTE} MB")


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    return decode(read_bytes(path, limit), str(path))


def decode(content: bytes, source: str) -> str:
    """The text, without a byte-order mark and with every line ended by a line feed."""
    encoding = _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{source}: this is not valid {encoding.upper()} text") from None
        text = _decode_code_page(content, source, error.start)
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file")
    # Old Windows programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each Latin letter.
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > min(even, odd) * 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(content: bytes, source: str, first_bad: int) -> str:
    if declared := _DECLARED.search(content[:2000]):
        encoding = declared[1].decode()
        try:
            return content.decode(encoding)
        except (LookupError, ValueError):
            raise InputError(f"{source}: cannot be read as {encoding}; {_ADVICE}") from None
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        return text
    if _UTF8_LETTER.search(content):
        line = text.count("\n", 0, first_bad) + 1
        raise InputError(f"{source}, line {line}: this mixes UTF-8 and another encoding; {_ADVICE}")
    if strange := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, strange.start()) + 1
        raise InputError(
            f"{source}, line {line}: the encoding is neither Unicode nor Windows-1252; {_ADVICE}"
        )
    return text
