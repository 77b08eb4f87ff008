"""Turn a file's bytes into UTF-8, and ask for the code page where the bytes leave it open."""

import re
import unicodedata
from heapq import nlargest
from itertools import filterfalse, islice, pairwise

import numpy as np

from invgame.errors import InputError
from invgame.files.request import FORMATS, Request

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_UNICODE = "utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be", "utf-8"
_WINDOWS_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp932 cp936 cp949 cp950"
# Signs that are letters in Mac and DOS code pages, unassigned codes, and signs inside a word.
_STRAY_SIGN = re.compile(
    r"[‚ƒ†‡ˆ‰\x80-\x9f\ue000-\uf8ff\uff61-\uff65\ufffd]"
    r"|[^\W\d](?![’–—\xa0])(?:[^\w\x00-\x7f]|[¹²³¼½¾])+[^\W\d]"
)


def as_utf8(data: bytes, request: Request) -> bytes:
    """Return the text in UTF-8 without a byte-order mark, with lines that end in LF.

    CRLF is left where no quoted cell can hold it, as pandas is faster on a file as it stands.
    """
    marked = next((name for name in _UNICODE if data.startswith("\ufeff".encode(name))), None)
    encoding = marked or request.encoding or detect(data, request)
    text = decode(data, encoding, request)
    if marked or encoding != "utf-8":
        data = text.lstrip("\ufeff").encode()
    if np.frombuffer(data, np.uint8).min(initial=255) < ord("\t"):
        raise InputError(f"{request.file} does not hold plain text. Save it as a {FORMATS} file.")
    if b"\r" in data and re.search(rb'\r(?!\n)|"', data):
        data = re.sub(rb"\r\n?", b"\n", data)
    return data.rstrip(b"\x1a")


def decode(data: bytes, encoding: str, request: Request) -> str:
    """Decode bytes, or say where they do not fit the encoding."""
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"encoding={encoding!r} is unknown. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        raise request.error(
            data[: error.start].decode(encoding, "replace").count("\n") + 1,
            f"this is not {encoding} text. Pass the right encoding=, or save it as CSV UTF-8.",
        ) from None


def detect(data: bytes, request: Request) -> str:
    """Name the encoding that the bytes show."""
    if b"\0" in data:
        # UTF-16 puts a zero beside each line end. Anything else is read so as to be refused.
        wide = "utf-16-be" if data.find(b"\n") % 2 else "utf-16-le"
        start = data[:65536].decode(wide, "ignore")
        return wide if re.fullmatch("[^\0]*\n[^\0]*", start) else "latin-1"
    text = data.decode("utf-8", "replace")
    # A few stray bytes among good UTF-8 are damage, which decode() locates, not a code page.
    if not (stray := text.count("\ufffd")) or 3 * stray <= len(re.findall(r"[^\0-\x7f]", text)):
        return "utf-8"
    return _code_page(data, request)


def _plausible(text: str) -> bool:
    """Tell whether text is free of the marks that a wrong code page leaves."""
    for word in filterfalse(str.isascii, set(re.findall(r"[^\W\d_¹²³¼½¾ºªµ]+", text))):
        latin = {unicodedata.name(letter, "").startswith("LATIN") for letter in word}
        if len(word) == 1 or len(latin) > 1:
            return False
        if all(latin) and re.fullmatch("[^A-Za-z]{3,}", word):
            return False
        if any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word)):
            return False
    return not _STRAY_SIGN.search(text)


def _code_page(data: bytes, request: Request) -> str:
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(filterfalse(bytes.isascii, data.splitlines()))
    sample = b"\n".join(islice(lines, 2000))
    readings: dict[str, str] = {}
    for page in _WINDOWS_PAGES.split():
        readings.setdefault(sample.decode(page, "replace"), page)
    plausible = [page for text, page in readings.items() if _plausible(text)]
    if len(plausible) == 1:
        return plausible[0]

    # Letter frequencies tell languages apart only in a fair amount of varied text.
    words = sorted(set(re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", sample)))
    if plausible and len(joined := b" ".join(words)) > 200:
        found = from_bytes(joined, cp_isolation=plausible)
        best, second = nlargest(
            2, [(match.coherence, match.encoding) for match in found] + [(0, "")] * 2
        )
        if best[0] > second[0] + 0.3:
            return best[1]

    pages = plausible[:4] or ["cp1252", "cp1250", "mac_roman", "cp850"]
    word = max(words, key=lambda raw: len({raw.decode(page, "replace") for page in pages}))
    shown = "; ".join(f"encoding='{page}' gives {word.decode(page, 'replace')!r}" for page in pages)
    raise request.error(
        len(data[: data.find(word) + 1].splitlines()),
        f"the file is not UTF-8, and its code page is ambiguous: {shown}. "
        "Pass the encoding that reads correctly, or save the file as CSV UTF-8.",
    )
