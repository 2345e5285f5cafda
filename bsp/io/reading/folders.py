"""The files in a folder or under a glob. Symbolic links are followed, and no folder is read twice."""

import collections
import glob
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from bsp.model.errors import InputError, printable


def files_under(root: Path, is_wanted: Callable[[str], bool], notes: list[str]) -> list[Path]:
    """Return the files in order. `is_wanted` is asked about the name of each file and subfolder."""
    return sorted(file for _, files in _walk(root, is_wanted, notes) for file in files)


def matches(pattern: str, notes: list[str]) -> list[str]:
    """Return what a glob matches, in order. The `**` of `glob.glob` would follow a loop of links."""
    steps = pattern.replace(os.sep, "/").split("/")
    if "**" not in steps:
        return sorted(name for name in glob.glob(pattern) if not _is_loop(Path(name)))
    at = steps.index("**")
    start, rest = "".join(f"{step}/" for step in steps[:at]), "/".join(steps[at + 1 :])
    found = set()
    for root in glob.glob(start) if start else [""]:
        for folder, _ in _walk(Path(root), lambda name: not name.startswith("."), notes, strict=False):
            inner = os.path.join(root, *folder.relative_to(root).parts)
            found.update(matches(os.path.join(glob.escape(inner), rest or "*"), notes))
    return sorted(found)


def once_each(files: list[str]) -> list[str]:
    """Drop the files that were also reached by another way into their folder."""
    by_place: dict[tuple[str, str], str] = {}
    real = {folder: os.path.realpath(folder) for folder in set(map(os.path.dirname, files))}
    for file in files:
        folder, name = os.path.split(file)
        if (real[folder], name) not in by_place or real[folder] == os.path.abspath(folder):
            by_place[real[folder], name] = file
    return list(by_place.values())


def check_link(path: Path) -> None:
    """Refuse a link that leads nowhere, since it may stand for data on a disk that is not mounted."""
    if os.path.islink(path) and not os.path.exists(path):
        raise InputError(
            f"{printable(str(path))}: it is a link to {printable(os.readlink(path))}, which cannot be reached"
        )


def _walk(
    root: Path, is_wanted: Callable[[str], bool], notes: list[str], strict: bool = True
) -> Iterator[tuple[Path, list[Path]]]:
    """Yield each folder with its files. Unless `strict`, one that cannot be listed gets only a note."""
    seen = set()
    # Links go to the back of the queue, so that a folder that is also linked is read under its own name.
    waiting = collections.deque([root])
    while waiting:
        folder = waiting.popleft()
        real = os.path.realpath(folder)
        if real in seen or (folder != root and (_is_loop(folder) or _holds(folder, root))):
            notes.append(
                f"{printable(str(folder))}: skipped, as it leads back to files that are read already"
            )
            continue
        seen.add(real)
        try:
            names = sorted(filter(is_wanted, os.listdir(folder)))
        except OSError as error:
            if strict:
                raise InputError(f"{printable(str(folder))}: {error.strerror}") from None
            notes.append(f"{printable(str(folder))}: skipped ({error.strerror})")
            continue
        files = []
        for path in (folder / name for name in names):
            if not os.path.isdir(path):
                files.append(path)
            elif os.path.islink(path):
                waiting.append(path)
            else:
                waiting.appendleft(path)
        yield folder, files


def _is_loop(path: Path) -> bool:
    return os.path.islink(path) and _holds(path, path.parent)


def _holds(outer: Path, inner: Path) -> bool:
    return Path(os.path.realpath(inner)).is_relative_to(os.path.realpath(outer))
