"""The disk cache of machine code. It is only ever a shortcut: what cannot be read or written is compiled."""

import contextlib
import dataclasses
import functools
import hashlib
import importlib.metadata
import json
import os
import sys
import tempfile
from pathlib import Path

import platformdirs

from bsp.compiler.machine_code import MachineCode, Refusal, processor

_MAX_ENTRIES = 1000
_SUFFIX = ".kernel"

misses = 0
"""How often this process has had to compile."""


def key(*parts: object) -> str:
    """Return the key of an entry that depends on `parts`, besides this installation and this processor."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return hashlib.sha256(repr((_installation(), settings, parts)).encode()).hexdigest()


@functools.cache
def _installation() -> str:
    sources = hashlib.sha256()
    for package in ("compiler", "engine", "model"):
        for path in sorted((Path(__file__).parent.parent / package).rglob("*.py")):
            sources.update(path.read_bytes())
    versions = [importlib.metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    return repr((sources.hexdigest(), versions, sys.version, processor()))


def _folder() -> Path:
    return Path(os.environ.get("BSP_CACHE_DIR") or platformdirs.user_cache_dir("bsp"))


def fetch(key: str) -> MachineCode | Refusal | None:
    try:
        checksum, _, content = (_folder() / (key + _SUFFIX)).read_bytes().partition(b"\n")
    except OSError:
        return None
    if checksum != _checksum(key, content):
        return None
    with contextlib.suppress(OSError):
        os.utime(_folder() / (key + _SUFFIX))  # What has not been used for longest goes first.
    header, _, code = content.partition(b"\n")
    described = json.loads(header)
    if not code:
        return Refusal(**described)
    split = described["split"]
    symbols, fields = tuple(described["symbols"]), tuple(described["fields"])
    set_order_at = described["set_order_at"] and tuple(described["set_order_at"])
    return MachineCode(code[:split], code[split:], processor(), symbols, fields, set_order_at)


def store(key: str, entry: MachineCode | Refusal) -> None:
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
