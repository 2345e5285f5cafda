"""Which encoding a file is in, and its bytes as UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w.-]+)""")
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "koi8_r", "cp850", "mac_roman"]
_CODE_PAGES += ["cp932", "cp949", "gb18030", "big5", "euc_jp"]
_WESTERN_WORD = re.compile(r"[a-zß-öø-ÿœšž]*|[A-ZÀ-ÖØ-ÞßŒŠŽ]*")
# Four accents in a row, or a symbol inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][\xa1-\xb3\xb5\xb6\xb8-\xbf\u0192\u2020-\u2030][a-z]")
_SAMPLE_BYTES = 1 << 16
# With fewer bytes past ASCII than this, statistics cannot tell code pages apart.
_ENOUGH_EVIDENCE = 200


class Undecodable(Exception):
    """The bytes that follow those yielded so far are not text. The argument says why."""


def is_encoding(name: str) -> bool:
    try:
        b"\n\0\0\0".decode(name, "ignore")
    except (LookupError, ValueError):
        return False
    return True


def stated_encoding(head: bytes, given: str | None) -> str | None:
    """Return the encoding that the file's mark, the user or the file's first bytes make certain."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), given):
        return marked
    start = head[:1000]
    for name, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > max(len(high) // 5, 1) and low.count(0) <= high.count(0) // 4:
            return name
    declared = match[1].decode() if (match := _DECLARATION.match(head)) else ""
    # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
    return declared if is_encoding(declared) and not declared.lower().startswith("utf") else None


def to_utf8(chunks: Iterator[bytes], encoding: str | None, note: Callable[[str], None]) -> Iterator[bytes]:
    """Transcode the chunks. With no encoding given, the first bytes past ASCII decide it."""
    decoder = None if encoding is None else codecs.getincrementaldecoder(encoding)()
    for chunk in chunks:
        if decoder is None:
            if chunk.isascii():
                yield chunk
                continue
            chunk += next(chunks, b"")
            try:
                encoding = _detect(chunk, note)
            except Undecodable:
                yield _ascii_start(chunk)
                raise
            decoder = codecs.getincrementaldecoder(encoding)()
        yield from _decode(decoder, chunk, str(encoding))
    if decoder is not None:
        yield from _decode(decoder, b"", str(encoding))


def _decode(decoder: codecs.IncrementalDecoder, chunk: bytes, encoding: str) -> Iterator[bytes]:
    try:
        yield decoder.decode(chunk, final=not chunk).encode()
    except UnicodeDecodeError as error:
        yield error.object[: error.start].decode(error.encoding, "ignore").encode()
        bad = error.object[error.start : error.end].hex(" ")
        raise Undecodable(
            f"the bytes {bad} are not {encoding} text; name the encoding with --encoding"
        ) from None
    except UnicodeError:
        raise Undecodable(f"this is not {encoding} text; name the encoding with --encoding") from None


def _ascii_start(chunk: bytes) -> bytes:
    return re.split(rb"[\x80-\xff]", chunk, maxsplit=1)[0]


def _detect(chunk: bytes, note: Callable[[str], None]) -> str:
    first = len(_ascii_start(chunk))
    start = max(chunk.rfind(b"\n", 0, first) + 1, first - 200)
    sample = chunk[start : start + _SAMPLE_BYTES]
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample, len(sample) < _SAMPLE_BYTES)
    wrong = as_utf8.count("\ufffd") - sample.count("\ufffd".encode())
    # UTF-8 with some bad bytes is still UTF-8: to read it as a code page would change every name.
    if wrong <= sum(not char.isascii() for char in as_utf8) - wrong:
        return "utf-8"
    encoding = "cp1252" if _is_western(sample) else _code_page(sample)
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(encoding, "replace"))
    reading = f", giving {example[0]!r}" if example else ""
    note(f"it is not UTF-8, and was read as {encoding}{reading}; if that is wrong, use --encoding")
    return encoding


def _is_western(sample: bytes) -> bool:
    """Tell whether the sample reads, in Windows' Western code page, as Latin words with a few accents."""
    try:
        text = sample.decode("cp1252")
    except UnicodeDecodeError:
        return False
    if _NOT_WESTERN.search(text.replace("\xa0", " ")):
        return False
    words = [word for word in re.findall(r"[^\W\d_]{2,}", text) if not word.isascii()]
    plausible = sum(bool(re.search("[A-Za-z]", w) and _WESTERN_WORD.fullmatch(w[1:])) for w in words)
    return plausible >= 0.7 * len(words)


def _code_page(sample: bytes) -> str:
    import charset_normalizer

    evidence = b"\n".join(
        line
        for line in sample.splitlines()[: -1 if len(sample) == _SAMPLE_BYTES else None]
        if not line.isascii()
    )
    if all(line.startswith((b"# ", b"%", b"c ")) for line in evidence.splitlines()):
        # Comments may be in any code page, and this one has a character for every byte.
        return "latin-1"
    best = charset_normalizer.from_bytes(evidence, cp_isolation=_CODE_PAGES).best()
    if best and best.coherence >= 0.3 and sum(byte > 127 for byte in evidence) >= _ENOUGH_EVIDENCE:
        return best.encoding
    guess = best.encoding if best else "cp1252"
    raise Undecodable(f"this is not UTF-8, and its encoding is unclear; name it, as in --encoding {guess}")
