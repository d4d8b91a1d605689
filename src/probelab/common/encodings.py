"""The encoding of text files that people type or instruments save."""

import codecs
import locale
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def marked_encoding(start: bytes) -> str | None:
    """Return the encoding that a file's first bytes prove, or None if they prove none."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 without a mark still shows: every other byte of ASCII text is zero.
    even, odd = start[0:16:2], start[1:16:2]
    if even and odd and any(even) != any(odd):
        return "utf-16-le" if any(even) else "utf-16-be"
    return None


def encoding_of(start: bytes) -> str:
    """Return the encoding to read a file in.

    What is neither marked nor UTF-8 is read in this PC's Windows code page, or else the Western
    one. That guess can spoil only characters beyond ASCII, so never a number.
    """
    if encoding := marked_encoding(start):
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        local = locale.getencoding()
        return local if re.fullmatch(r"cp\d{3,4}", local) else "cp1252"
    return "utf-8"


def decode(data: bytes) -> str:
    """Return the text of a whole file."""
    return data.decode(encoding_of(data), errors="replace")
