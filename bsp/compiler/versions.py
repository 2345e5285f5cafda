"""The versions of Python whose bytecode the compiler reads."""

import sys

NEWEST_PYTHON = (3, 15)
"""A later one may give a known instruction a new meaning, so its bytecode is not read at all."""


def unknown_python() -> str | None:
    """Return why no program compiles on this Python, or None if it is one that the compiler knows."""
    if sys.version_info[:2] <= NEWEST_PYTHON:
        return None
    newest, this = ("{}.{}".format(*version) for version in (NEWEST_PYTHON, sys.version_info))
    return f"this version of bsp compiles on Python up to {newest}, and this is Python {this}"
