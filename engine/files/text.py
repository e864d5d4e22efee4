"""From a file's bytes to plain text."""

import json
import re
import unicodedata

from engine.errors import ScenarioError
from engine.spelling import DASHES, INVISIBLE

MAX_BYTES = 1_000_000

_PLAIN = str.maketrans(
    dict.fromkeys(DASHES, "-")
    | dict.fromkeys(INVISIBLE, "")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000", " ")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
)


def as_text(data: bytes | str, field: str) -> str:
    """The content with plain line ends, spaces, dashes and quotation marks, and accents in one form."""
    if len(data) > MAX_BYTES:
        raise ScenarioError(field, f"is larger than the limit of {MAX_BYTES:,} bytes")
    text = data if isinstance(data, str) else decode(data, field)
    text = text.rstrip("\0\x1a")  # padding and the end-of-file mark of old Windows tools
    if re.search(r"[\x00-\x08\x0e-\x1b]", text):
        raise ScenarioError(field, "is not plain text; save a workbook or document as text (UTF-8) first")
    text = "\n".join(unicodedata.normalize("NFC", text).translate(_PLAIN).splitlines())
    text = re.sub(r"(?m)^```\w* *$", "", text)  # the fence round a block copied from Markdown
    if not text.strip():
        raise ScenarioError(field, "is empty")
    return text


def table_text(data: bytes | str, field: str) -> str:
    """`as_text`, with no guess at a code page: a byte that may be a letter becomes U+FFFD, which no name may hold."""
    if isinstance(data, bytes) and len(data) <= MAX_BYTES and is_legacy(data):
        letters = rb"(?<=[A-Za-z])[\x80-\xff]|[\x80-\xff](?=[A-Za-z])|[^\x00-\x7f\x93\x94\x96\x97\xa0]"
        data = re.sub(letters, b"\x81", data).decode("cp1252", errors="replace")
    return as_text(data, field)


def is_legacy(data: bytes) -> bool:
    """Whether the bytes are in some code page, and not in Unicode."""
    return json.detect_encoding(data) == "utf-8" and data.decode(errors="ignore").encode() != data


def decode(data: bytes, field: str, prose: bool = False) -> str:
    """`prose` must be Unicode: a wrong guess at its code page would garble what people read."""
    encoding = json.detect_encoding(data)  # by the byte-order mark or the pattern of zero bytes; not only for JSON
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "utf-8" and prose:
            line = data.count(b"\n", 0, error.start) + 1
            raise ScenarioError(f"{field}, line {line}", "is not UTF-8; save the file as UTF-8") from None
        if encoding == "utf-8":
            # Code pages agree on digits and punctuation, so a wrong guess can touch only comments and names.
            return data.decode("cp1252", errors="replace")
        raise ScenarioError(field, f"is damaged: byte {error.start + 1} is not valid {encoding.upper()}") from None
