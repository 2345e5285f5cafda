"""Where one process finds its modules, so that a worker finds the same.

A worker adopts the order of the process that starts it, and then that of each program's master. It keeps its
own standard library, as the master may be another installation. This file imports no installed package.
"""

import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType

VARIABLE = "BSP_IMPORT_ORDER"
"""Gives a new worker its order, as JSON in the environment."""

_BESIDE_STANDARD_LIBRARY = re.compile(r"python\d+t?(_d)?\.zip|lib-dynload|DLLs")


@dataclass(frozen=True)
class ImportOrder:
    """The folders on a `sys.path`, without the standard library's."""

    before_standard: list[str]
    before_installed: list[str]
    """Between the standard library and site-packages, where IPython puts the working folder."""
    rest: list[str]
    origins: dict[str, str]
    """For each top-level module imported so far, its folder in the first two lists, or else ""."""

    @classmethod
    def of_this_process(cls) -> "ImportOrder":
        path = [os.path.abspath(folder) for folder in sys.path if isinstance(folder, str)]
        first, _, second, rest = _sections(path)
        origins, early = {}, {*first, *second}
        for name, module in list(sys.modules.items()):
            if "." not in name and (folder := _folder_of(module)):
                origins[name] = folder if folder in early else ""
        return cls(first, second, rest, origins)

    def adopt(self) -> None:
        first, standard, second, rest = _sections(sys.path)
        early = [*self.before_standard, *first, *standard, *self.before_installed, *second]
        sys.path[:] = dict.fromkeys([*early, *rest, *self.rest])
        _SameOrigin.order = self
        if _SameOrigin not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), _SameOrigin)


class _SameOrigin:
    """Finds a module where the other process did, which may have been before a folder joined its path.

    So a `random.py` beside a program does not replace the `random` that the master had already imported.
    """

    order: ImportOrder

    @classmethod
    def find_spec(
        cls, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        origin = cls.order.origins.get(fullname)
        if origin is None:
            return None
        early = {*cls.order.before_standard, *cls.order.before_installed}
        folders = [origin] if origin else [folder for folder in sys.path if folder not in early]
        return PathFinder.find_spec(fullname, folders, target)


def _sections(path: list[str]) -> tuple[list[str], list[str], list[str], list[str]]:
    """Return what is ahead of the standard library, its folders, what is ahead of site-packages, the rest."""
    library = os.path.dirname(os.__file__)
    first: list[str] = []
    standard: list[str] = []
    second: list[str] = []
    rest: list[str] = []
    for folder in path:
        name = os.path.basename(folder)
        if folder == library or _BESIDE_STANDARD_LIBRARY.fullmatch(name):
            standard.append(folder)
        elif not standard:
            first.append(folder)
        elif rest or name in ("site-packages", "dist-packages"):
            rest.append(folder)
        else:
            second.append(folder)
    return first, standard, second, rest


def _folder_of(module: object) -> str | None:
    """Return the folder on the path in which a top-level module was found."""
    # Any attribute of a lazy module, which is of a subclass, would load it.
    spec = vars(module).get("__spec__") if type(module) is ModuleType else None
    if spec is None or not spec.has_location:
        return None
    folder: str = os.path.dirname(os.path.abspath(spec.origin))
    return folder if spec.submodule_search_locations is None else os.path.dirname(folder)
