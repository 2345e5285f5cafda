"""The disk cache of machine code. If an entry cannot be read or written, the kernel is compiled again.

An entry is one file, named by its key. It holds a line with a checksum, a line of JSON with the fields of the
`MachineCode` or the `Refusal`, and then the object file and the bitcode, if there are any.
"""

import contextlib
import dataclasses
import functools
import hashlib
import importlib.metadata
import json
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from bsp.compiler.machine_code import MachineCode, Refusal, processor
from bsp.compiler.reach import Reach

_MAX_ENTRIES = 1000
_SUFFIX = ".kernel"

misses = 0
"""How often this process has had to compile."""


def cached(
    identity: object, reach: Reach, build: Callable[[], MachineCode | Refusal]
) -> MachineCode | Refusal:
    """Return what `build` makes, calling it only on a miss. `identity` must cover all that it depends on."""
    global misses
    # A refusal or a warning names a file and a line, so its key also covers where the code is. Any other
    # entry stays valid when the code moves.
    codes = [function.__code__ for function in reach.functions]
    places = [(code.co_filename, code.co_firstlineno, code.co_linetable) for code in codes]
    code_key, place_key = _key(identity), _key(identity, places)
    entry = None if dump_folder() else _fetch(code_key) or _fetch(place_key)
    if entry is None:
        misses += 1
        entry = build()
        may_move = isinstance(entry, MachineCode) and entry.set_order_at is None
        _store(code_key if may_move else place_key, entry)
    return entry


def _key(*parts: object) -> str:
    """Return the key of an entry that depends on `parts`, besides this installation and this processor."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return hashlib.sha256(repr((_installation(), settings, parts)).encode()).hexdigest()


@functools.cache
def _installation() -> str:
    sources = hashlib.sha256()
    # Kernels take code and constants from several packages, so all of bsp counts.
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        sources.update(path.read_bytes())
    versions = [importlib.metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    return repr((sources.hexdigest(), versions, sys.version, processor()))


def dump_folder() -> Path | None:
    """Return where each stage of a compilation is to be written. The cache is not read meanwhile."""
    return Path(folder) if (folder := os.environ.get("BSP_DUMP_DIR")) else None


def _folder() -> Path:
    return Path(os.environ.get("BSP_CACHE_DIR") or platformdirs.user_cache_dir("bsp"))


def _fetch(key: str) -> MachineCode | Refusal | None:
    try:
        checksum, _, content = (_folder() / (key + _SUFFIX)).read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with contextlib.suppress(OSError):
        # Entries are evicted by their modification time, so mark this one as recently used.
        os.utime(_folder() / (key + _SUFFIX))
    header, _, code = content.partition(b"\n")
    described = json.loads(header)
    if not code:
        return Refusal(**described)
    split = described["split"]
    symbols, fields = tuple(described["symbols"]), tuple(described["fields"])
    set_order_at = described["set_order_at"] and tuple(described["set_order_at"])
    return MachineCode(
        code[:split], code[split:], processor(), symbols, fields, set_order_at, described["shapes"]
    )


def _store(key: str, entry: MachineCode | Refusal) -> None:
    described = dataclasses.asdict(entry)
    code = b""
    if isinstance(entry, MachineCode):
        code = described.pop("object_file") + described.pop("bitcode")
        described["split"] = len(entry.object_file)
    content = json.dumps(described).encode() + b"\n" + code
    folder = _folder()
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            written = Path(scratch, key)
            written.write_bytes(_checksum(key, content) + b"\n" + content)
            written.replace(folder / (key + _SUFFIX))
        entries = list(folder.glob("*" + _SUFFIX))
        if len(entries) > _MAX_ENTRIES:
            for oldest in sorted(entries, key=os.path.getmtime)[: _MAX_ENTRIES // 4]:
                oldest.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()
