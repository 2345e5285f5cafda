"""Finds a class by its registered name, as `file.py[:Class]`, or as `module:Class`."""

import importlib
import importlib.util
import os
import sys
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from bsp.master.control import users_code
from bsp.model.errors import InputError, suggestion
from bsp.model.program import VertexProgram


@dataclass(frozen=True)
class Registry:
    """Finds subclasses of `base`. `group` is their entry point group, and errors call them a `noun`."""

    group: str
    base: type
    noun: str

    def entries(self) -> dict[str, EntryPoint]:
        entries = entry_points(group=self.group)
        return {entry.name: entry for entry in sorted(entries, key=lambda entry: entry.name)}

    def find(self, text: str) -> Any:
        place, _, name = text.rpartition(":")
        if text.endswith(".py"):
            return self._only_class(_import_file(Path(text)), text)
        if place.endswith(".py"):
            return self._named_class(_import_file(Path(place)), name, place)
        if place:
            return self._named_class(_import_module(place), name, place)
        entries = self.entries()
        if text not in entries:
            raise InputError(
                f"there is no {self.noun} {text!r}{suggestion(text, entries)}: "
                f"give one of {', '.join(entries)}, a file.py[:Class] or a module:Class"
            )
        entry = entries[text]
        return self._named_class(_import_module(entry.module), entry.attr or "", entry.module)

    def _classes(self, module: ModuleType) -> dict[str, type]:
        found = {name: each for name, each in vars(module).items() if isinstance(each, type)}
        return {
            name: each
            for name, each in found.items()
            if issubclass(each, self.base) and each is not self.base
        }

    def _named_class(self, module: ModuleType, name: str, place: str) -> type:
        classes = self._classes(module)
        if name not in classes:
            raise InputError(f"{place} has no {self.noun} {name!r}{suggestion(name, classes)}")
        return classes[name]

    def _only_class(self, module: ModuleType, place: str) -> type:
        own = {cls for cls in self._classes(module).values() if cls.__module__ == module.__name__}
        public = {cls for cls in own if not cls.__name__.startswith("_")} or own
        if not public:
            raise InputError(
                f"{place} defines no {self.noun}: no class in it derives from {self.base.__name__}"
            )
        if len(public) > 1:
            names = sorted(cls.__name__ for cls in public)
            raise InputError(f"{place} defines {', '.join(names)}: choose one, as in {place}:{names[0]}")
        return public.pop()


PROGRAMS = Registry("bsp.programs", VertexProgram, "program")


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    # The file's folder goes on the path, as for a script. The module gets a prefix, as the file may be named
    # like another module.
    sys.path.insert(0, str(path.resolve().parent))
    name = f"bsp_script_{path.stem.replace('.', '_')}"
    spec = importlib.util.spec_from_file_location(name, path.resolve())
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with users_code(f"{path} could not be imported"):
        # Not through a .pyc, which misses an edit of the same size within the same second.
        exec(compile(path.read_bytes(), str(path.resolve()), "exec", dont_inherit=True), vars(module))
    return module


def _import_module(name: str) -> ModuleType:
    sys.path.append(os.getcwd())
    with users_code(f"{name} could not be imported"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if f"{name}.".startswith(f"{error.name}."):
                raise InputError(f"there is no module {name!r}") from None
            raise
