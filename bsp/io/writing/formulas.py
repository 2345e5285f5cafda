"""Text that a spreadsheet would run as a formula: guarding it with an apostrophe, and taking that off again.

Text that already looks guarded gets one more apostrophe, so no two texts are written alike.
"""

import re
from collections.abc import Iterable

_FORMULA = re.compile(r"'*+(?P<start>[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def needs_guard(text: str) -> bool:
    found = _FORMULA.match(text)
    return found is not None and not _NUMBER.fullmatch(text, found.start("start"))


def is_guarded(text: str) -> bool:
    return text.startswith("'") and needs_guard(text)


def unguarded(text: str) -> str:
    return text[1:] if is_guarded(text) else text


def first_guarded(cells: Iterable[str]) -> str | None:
    """Return the first guarded cell of a file, or None if it has none or was not written with guards.

    A file with a bare formula was not, so its apostrophes belong to its names.
    """
    formulas = [*filter(needs_guard, cells)]
    return formulas[0] if formulas and all(map(is_guarded, formulas)) else None


def restoring_note(example: str) -> str:
    return f"took the ' off text such as {example!r:.60}, where it guards a spreadsheet against a formula"
