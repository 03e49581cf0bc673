"""From the bytes of a text file to UTF-8."""

import codecs
import re

from igwr_bridge._base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_REMEDY = 'Name its encoding, such as encoding="cp1251" (--encoding cp1251), or save it as UTF-8.'
# Western European text has no long runs of accented letters; other scripts are all runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f'encoding must be a name such as "utf-8" or "cp1252"; got {encoding!r}.'
        ) from None


def is_utf8(raw: bytes) -> bool:
    try:
        return raw.isascii() or bool(raw.decode())
    except UnicodeDecodeError:
        return False


def as_utf8(raw: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """The text in UTF-8, without a byte-order mark and with \\n for every line end."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    encoding = encoding or _unmarked(raw, notes)
    try:
        text = raw if encoding == "utf-8" and raw.isascii() else raw.decode(encoding).encode()
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line} is not valid {encoding}, or is cut short. {_REMEDY}"
        ) from None
    if b"\0" in text:
        raise _not_text()
    while text.startswith(codecs.BOM_UTF8):
        text = text[3:]
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _not_text() -> InputError:
    return InputError("It is neither text nor a kind of file that can be read. Save it as CSV.")


def _unmarked(raw: bytes, notes: list[str]) -> str:
    head = raw[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    if b"\0" in head:
        raise _not_text()
    if is_utf8(raw):
        return "utf-8"
    if found := _NOT_WESTERN.search(raw):
        line = raw.count(b"\n", 0, found.start()) + 1
        raise InputError(f"Line {line} is in neither UTF-8 nor Windows-1252. {_REMEDY}")
    notes.append(
        "It is not UTF-8, and was read as Windows-1252. If accented letters look wrong, name "
        "another with encoding (--encoding)."
    )
    return "cp1252"
