"""A fingerprint of a run's code, by which a resume tells that the code has changed.

It extends the walk that keys the compiler's cache. That walk stops at whatever does not compile, while
this one covers any Python: whole classes, objects, decorators and imports inside functions. It leaves
out what differs between processes, such as addresses, the order of sets and the state of libraries.
"""

import ast
import dis
import enum
import hashlib
import importlib.machinery
import inspect
import marshal
import os
import platform
import sys
import sysconfig
import types
from collections import OrderedDict, deque
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bsp.compiler.fingerprint import code_text, package_of
from bsp.compiler.reach import Node, Reach, digest
from bsp.model.plain_data.plain import ATOMS
from bsp.version import __version__

Fingerprint = dict[str, str]
"""`sha256` is that of the code, and `made_by` names the Python and the bsp that worked it out."""

_CONTAINERS = (tuple, list, deque, dict, set, frozenset)
# A larger container is followed only if its items are atoms.
_MAX_ITEMS = 100_000
# The repr of these packages' objects is their whole value.
_VALUE_PACKAGES = {"datetime", "decimal", "fractions", "operator", "pathlib"}
# Where a library's object keeps what the user gave it: a decorated function, a pattern, an aggregator's op.
_GIVEN_BY_USER = (
    *("__wrapped__", "__func__", "__self__", "fget", "fset", "func", "args", "keywords"),
    *("py_func", "pyfunc", "registry", "default_factory", "pattern", "flags", "_declared"),
)


def fingerprint_of(roots: Sequence[Any], ignored: Collection[str] = ()) -> Fingerprint | None:
    """Fingerprint programs, jobs or classes, without the `ignored` attributes of their instances.

    Return None if it cannot be done, as for data nested past the recursion limit. That must not stop a run.
    """
    try:
        reach = _WholeReach(roots)
        nodes = {str(position): reach.root(root, ignored) for position, root in enumerate(roots)}
        reach.finish()
        made_by = f"Python {platform.python_version()} and bsp {__version__}"
        return {"sha256": digest(nodes), "made_by": made_by}
    except Exception:
        return None


def change_between(saved: Fingerprint | None, now: Fingerprint | None) -> str | None:
    """Return what to tell the user, or None if the code is the same."""
    if saved is None or now is None:
        why = "the checkpoint does not record it" if saved is None else "it cannot be fingerprinted"
        return f"the code may have changed since: {why}"
    if saved["sha256"] == now["sha256"]:
        return None
    if saved["made_by"] != now["made_by"]:  # Another Python has other bytecode for the same source.
        return f"the code may have changed since: the checkpoint was written under {saved['made_by']}"
    return "the code has changed since, or a value that it reads, so the result mixes the old with the new"


class _WholeReach(Reach):
    """Follows the user's own code wherever it leads, and knows a library's code by its name."""

    def __init__(self, roots: Sequence[Any]) -> None:
        super().__init__()
        classes = [base for root in roots for base in inspect.getmro(_class_of(root))]
        # A program's own package counts as the user's code even where it is installed.
        packages = {*map(package_of, classes)} - {"bsp", *sys.stdlib_module_names}
        modules = [vars(sys.modules[name]) for name in packages & sys.modules.keys()]
        self._own_paths = tuple(
            path
            for module in modules
            for path in (module.get("__file__"), *(each + os.sep for each in module.get("__path__", ())))
            if path
        )
        self._library_paths = (sysconfig.get_path("stdlib") + os.sep, f"{Path(__file__).parents[2]}{os.sep}")
        # By id. Each object is kept with its node, so that no other can take its id.
        self._seen: dict[int, tuple[Any, Node]] = {}

    def root(self, root: Any, ignored: Collection[str]) -> Node:
        if isinstance(root, type):
            return self.node(root)
        held = {name: self.node(each) for name, each in vars(root).items() if name not in ignored}
        return Node("root", "", children=held | {"__class__": self.node(type(root))})

    def node(self, value: Any) -> Node:
        if type(value) in ATOMS:
            return Node("constant", _checksum_of_atoms([value]))
        if id(value) in self._seen:
            return self._seen[id(value)][1]
        if isinstance(value, types.FunctionType) and self._is_own(value.__code__.co_filename):
            return self._own_function(value)
        node = Node("object", "")
        # Whether equal tuples are one object is up to the interpreter, so it must not show.
        if not isinstance(value, tuple | frozenset):
            self._seen[id(value)] = value, node
        if isinstance(value, types.ModuleType):
            self._describe_module(node, value)
        elif isinstance(value, type):
            self._describe_class(node, value)
        else:
            self._describe_object(node, value)
        return node

    def _own_function(self, function: types.FunctionType) -> Node:
        node = super().node(function)
        self._seen[id(function)] = function, node
        node.text = repr((_instructions(function.__code__), [*self._imported_sources(function)]))
        # These depend on how the file was started.
        node.children = {
            name: child for name, child in node.children.items() if name not in ("__name__", "__file__")
        }
        return node

    def _describe_module(self, node: Node, module: types.ModuleType) -> None:
        if self._is_own_module(module.__name__):
            self.receiver(node, lambda name: ... if _is_special(name) else vars(module).get(name, ...))
        else:
            node.text = module.__name__

    def _describe_class(self, node: Node, cls: type) -> None:
        if not self._is_own_module(cls.__module__):
            node.text = f"{package_of(cls)}.{cls.__qualname__}"
            return
        # Every member counts, as `getattr`, operators and bsp itself call methods that no code names.
        for name, member in [*vars(cls).items()]:
            is_code = inspect.isfunction(member) or isinstance(member, staticmethod | classmethod)
            if not _is_special(name) or (is_code and not name.startswith("__annotate")):
                node.children[name] = self.node(member)
        node.children["__bases__"] = self.node(cls.__bases__)

    def _describe_object(self, node: Node, value: Any) -> None:
        cls = type(value)
        node.children["__class__"] = self.node(cls)
        if isinstance(value, _CONTAINERS):
            self._describe_items(node, value)
        elif isinstance(value, np.ndarray | np.generic):
            node.text = f"{value.dtype} {value.shape}"
            contents = value.tolist() if value.dtype.hasobject else _bytes_of_fields(value)
            node.children["contents"] = self.node(contents)
            return
        elif isinstance(value, enum.Enum):
            node.children |= {"name": self.node(value.name), "value": self.node(value.value)}
        elif isinstance(value, range | slice | bytearray) or package_of(cls) in _VALUE_PACKAGES:
            node.text = repr(value)
        elif isinstance(value, types.MappingProxyType):
            node.children["contents"] = self.node(dict(value))
        elif inspect.isroutine(value) or isinstance(value, np.ufunc):
            node.text = str(getattr(value, "__name__", ""))

        if self._is_own_module(cls.__module__) or cls.__name__ in ("Namespace", "SimpleNamespace"):
            # Only the attributes that some code names: parsed arguments also hold `resume`, for one.
            self.receiver(node, lambda name: _stored_attribute(value, name))
            return
        for name in _GIVEN_BY_USER:
            if inspect.getattr_static(value, name, None) is not None:
                node.children[name] = self.node(getattr(value, name, None))

    def _describe_items(self, node: Node, container: Any) -> None:
        items = [*container]
        values = [*container.values()] if isinstance(container, dict) else []
        is_flat = {*map(type, items), *map(type, values)} <= ATOMS
        if not is_flat and len(items) > _MAX_ITEMS:
            node.text = f"{len(items)} items"
            return
        # A dict that was built from a set has the set's order.
        if isinstance(container, set | frozenset | dict) and not isinstance(container, OrderedDict):
            order = sorted(range(len(items)), key=lambda place: self._sort_key(items[place]))
            items, values = [items[place] for place in order], values and [values[place] for place in order]
        if is_flat:
            node.text = _checksum_of_atoms(items + values)
        else:
            node.children |= {f"[{place}]": self.node(item) for place, item in enumerate(items + values)}

    def _sort_key(self, item: Any) -> bytes:
        return _marshalled(item) if type(item) in ATOMS else digest({"": self.node(item)}).encode()

    def _imported_sources(self, function: types.FunctionType) -> Iterator[str]:
        """Yield the syntax of the user's modules that a function imports, which may not have run yet."""
        package = function.__globals__.get("__package__") or ""
        for name in _imported_names(function.__code__, package):
            file = _file_of_module(name)
            if file is not None and file.endswith(".py") and self._is_own(file):
                yield ast.dump(ast.parse(Path(file).read_bytes()))

    def _is_own_module(self, name: str) -> bool:
        file = getattr(sys.modules.get(name), "__dict__", {}).get("__file__")
        if file is None:  # It is built in, or else a notebook or a folder of modules.
            return name.partition(".")[0] not in sys.stdlib_module_names
        return self._is_own(file)

    def _is_own(self, file: str) -> bool:
        installed = file.startswith(("<frozen ", *self._library_paths)) or f"-packages{os.sep}" in file
        return file.startswith(self._own_paths) or not installed


def _class_of(root: Any) -> type:
    return root if isinstance(root, type) else type(root)


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _stored_attribute(owner: Any, name: str) -> Any:
    """Return what an instance holds in its dict or a slot, or Ellipsis. No property is run."""
    if _is_special(name):
        return ...
    if isinstance(inspect.getattr_static(type(owner), name, None), types.MemberDescriptorType):
        return getattr(owner, name, ...)
    return getattr(owner, "__dict__", {}).get(name, ...)


def _bytes_of_fields(array: Any) -> Any:
    """The padding between the fields of a structure holds arbitrary bytes."""
    return [_bytes_of_fields(array[name]) for name in array.dtype.names or ()] or array.tobytes()


def _marshalled(item: Any) -> bytes:
    # Later versions of marshal also record which objects are shared or interned.
    return marshal.dumps(item, 2)


def _checksum_of_atoms(items: list[Any]) -> str:
    return hashlib.sha256(_marshalled(items)).hexdigest()


def _instructions(code: types.CodeType) -> list[Any]:
    """List what a function does. Constants are given by value, as a docstring shifts their indices."""
    listed: list[Any] = [code.co_argcount, code.co_kwonlyargcount, code.co_names, code.co_exceptiontable]
    listed += [code.co_varnames, code.co_freevars]
    for each in dis.get_instructions(code):
        operand: Any = each.arg
        if each.opcode in dis.hasconst:
            constant = code.co_consts[operand]
            operand = _instructions(constant) if inspect.iscode(constant) else code_text(constant)
        listed.append((each.opname, operand))
    return listed


def _imported_names(code: types.CodeType, package: str) -> Iterator[str]:
    """Yield the absolute name of each module, or member of one, that the code imports."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    module = ""
    for position, each in enumerate(instructions):
        if each.opname == "IMPORT_NAME":
            level = instructions[position - 2].argval  # The number of leading dots.
            parent = package.rsplit(".", level - 1)[0] if level else ""
            yield (module := f"{parent}.{each.argval}".strip("."))
        elif each.opname == "IMPORT_FROM":
            yield f"{module}.{each.argval}"
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _imported_names(inner, package)


def _file_of_module(name: str) -> str | None:
    """Find a module without importing its packages, which `importlib.util.find_spec` would do."""
    folders, file = sys.path, None
    for part in name.split("."):
        found = importlib.machinery.PathFinder.find_spec(part, folders)
        if found is None:
            return None
        folders, file = [*(found.submodule_search_locations or ())], found.origin
    return file
