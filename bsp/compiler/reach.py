"""The first stage: collects the functions, classes and constants that a user's code can reach.

The result is a graph of `Node`s. The cache's key is a digest of this graph, and the later stages see nothing
of the user's code but this graph. So whatever could change the machine code changes the key.
"""

import builtins
import dis
import enum
import hashlib
import inspect
import operator
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from bsp.compiler import dataclass_layout
from bsp.compiler.fingerprint import (
    OPERATORS,
    code_text,
    constant_text,
    copies_itself,
    is_pythons_own,
    package_of,
)
from bsp.model.errors import ProgramError
from bsp.model.kinds import Record, kind_of
from bsp.model.plain_data.plain import is_named_tuple
from bsp.model.vertex import VertexId

_CONTAINERS: dict[type, str] = {each: each.__name__ for each in (tuple, list, set, frozenset, dict)}
_ADVICE = {
    "print": "to debug, run with compile=False",
    "random": "use vertex.random()",
}
_MAX_FUNCTIONS = 500
_MAX_ITEMS = 100_000


@dataclass(eq=False)
class Node:
    """One Python object that the code reaches, with an edge to each object that it refers to.

    A function's children are its globals, closure variables and defaults, by name. A container's are its
    items, by position. A class's or a module's are those of its attributes that the code names. The graph may
    have cycles.
    """

    role: str
    """What sort of thing it is, such as constant, list, function, record, namespace or unsupported."""
    text: str
    """The object's fingerprint, without its children. For an unsupported object, the reason."""
    value: Any = None
    """What `Translator` needs of the object. It is not hashed, so `text` must cover it."""
    children: dict[str, "Node"] = field(default_factory=dict)


def digest(roots: Mapping[str, Node]) -> str:
    """Hash the graph. Nodes are numbered as they are first met, so that cycles and sharing count too."""
    numbers: dict[Node, int] = {}
    hashed = hashlib.sha256()
    waiting = [*roots.items()]
    while waiting:
        name, node = waiting.pop()
        seen = node in numbers
        hashed.update(ascii((name, numbers.setdefault(node, len(numbers)))).encode())
        if not seen:
            hashed.update(ascii((node.role, node.text, len(node.children))).encode())
            waiting += sorted(node.children.items(), key=operator.itemgetter(0))
    return hashed.hexdigest()


def classes_among(roots: Mapping[str, Node]) -> list[type]:
    """Return the user's classes that the roots reach. Roots with the same digest give the same order."""
    seen: dict[Node, None] = {}
    waiting = [*roots.values()]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen[node] = None
            waiting += [node.children[name] for name in sorted(node.children)]
    found = (getattr(node.value, "cls", node.value) for node in seen if node.role != "constant")
    return [each for each in found if isinstance(each, type)]


def _unsupported(what: str, advice: str = "") -> Node:
    return Node("unsupported", f"{what} is not in the compiled subset{advice and ': '}{advice}")


class Reach:
    """Builds the graph of `Node`s. Call `node` or `receiver` for each root, and then `finish`.

    `node` follows a function's globals by scanning its bytecode. Attributes cannot be followed that way,
    since no types are known yet: in `x.size`, x may be any object. So each class or instance is registered as
    a receiver, and `finish` gives it a child for each of its attributes whose name occurs in any code
    reached.

    An object that cannot be compiled becomes an unsupported node. That is an error only if type inference
    later finds code that uses it. `program` is the instance whose methods are compiled, for `super()`.
    """

    def __init__(self, program: object = None) -> None:
        self._program = program
        self._names: set[str] = set()
        self.functions: dict[types.FunctionType, Node] = {}
        self._owners: dict[Any, Node] = {}
        self._asked_of: dict[types.ModuleType, dict[str, Any]] = {}
        self._open_containers: set[int] = set()
        self._instances: dict[int, tuple[Any, Node]] = {}
        # Objects that are passed around, so that any function may ask for any of their attributes.
        self._receivers: list[tuple[Node, Callable[[str], Any]]] = []

    def receiver(self, node: Node, attribute: Callable[[str], Any]) -> Node:
        """Leave it to `finish` to find a node's children. `attribute(name)` gives Ellipsis for none."""
        self._receivers.append((node, attribute))
        return node

    def finish(self, *also: str) -> None:
        """Follow the attributes of receivers that are named in any code reached, until there are no more."""
        self._names.update(also)
        while wanted := [
            (node, name, member)
            for node, attribute in self._receivers
            for name in sorted(self._names - set(node.children))
            if (member := attribute(name)) is not ...
        ]:
            for node, name, member in wanted:
                node.children[name] = self.node(member)

    def node(self, value: Any) -> Node:
        if package_of(type(value)) == "numba":
            value = getattr(value, "py_func", value)
        if (text := constant_text(value)) is not None:
            owner = {"class": self.node(type(value))} if isinstance(value, enum.Enum) else {}
            return Node("constant", text, value, owner)
        if value is VertexId:
            return self.node(int)
        if isinstance(value, types.FunctionType) and not is_pythons_own(value):
            return self._function(value)
        if type(value) in _CONTAINERS or is_named_tuple(type(value)):
            return self._container(value) if isinstance(value, tuple | frozenset) else self._mutable(value)
        if isinstance(value, staticmethod):
            return Node("static", "", children={"function": self.node(value.__func__)})
        if type(value) is property:
            return Node("property", "", children={"function": self.node(value.fget)})
        if isinstance(value, types.MethodType) and isinstance(value.__self__, type | tuple):
            return Node(
                "bound",
                "",
                children={"function": self.node(value.__func__), "receiver": self.node(value.__self__)},
            )
        if isinstance(value, types.ModuleType | type) and not _is_unsupported_namespace(value):
            if value not in self._owners and dataclass_layout.is_dataclass(value):
                self._dataclass(value)
            elif value not in self._owners:
                self._record(value) if is_named_tuple(value) else self._namespace(value)
            return self._owners[value]
        if dataclass_layout.is_dataclass(type(value)):
            return self._instance(value)
        return _refusal(value)

    def _mutable(self, container: Any) -> Node:
        """A list, a set or a dict has one node however often it is reached, since `deepcopy` can tell."""
        if id(container) not in self._instances:
            self._instances[id(container)] = container, self._container(container)
        return self._instances[id(container)][1]

    def _container(self, container: Any) -> Node:
        role = _CONTAINERS.get(type(container), "tuple")
        if len(container) > _MAX_ITEMS or id(container) in self._open_containers:
            return _unsupported(f"a {role} that holds itself, or over {_MAX_ITEMS:,} items,")
        items = [each for pair in container.items() for each in pair] if role == "dict" else container
        self._open_containers.add(id(container))
        nodes = [self.node(item) for item in items]
        self._open_containers.remove(id(container))
        if role in ("set", "frozenset"):  # Its order may change from one process to the next.
            nodes.sort(key=lambda node: digest({"": node}))
        node = Node(role, "", children={f"{position:06}": each for position, each in enumerate(nodes)})
        if type(container) not in _CONTAINERS:
            node.children["class"] = self.node(type(container))
        return node

    def _record(self, cls: Any) -> None:
        own = {name for base in cls.__mro__[:-2] for name in vars(base)}
        added = {name for base in cls.__mro__[:-2] if "_fields" not in vars(base) for name in vars(base)}
        redefined = sorted((own & OPERATORS) | (added & {"__new__", "__init__", "_replace", *cls._fields}))
        try:
            kind = kind_of(cls)
        except ProgramError as error:
            self._owners[cls] = Node("unsupported", str(error))
            return
        if redefined or not isinstance(kind, Record):
            self._owners[cls] = _unsupported(
                f"{cls.__name__}.{redefined[0]}" if redefined else "an empty NamedTuple"
            )
            return
        node = self._owners[cls] = Node("record", f"{kind.name} {copies_itself(cls)}", kind)
        for name, default in cls._field_defaults.items():
            node.children[f"default:{name}"] = self.node(default)
        own -= {*cls._fields, "_replace", "_make", "_asdict"}
        self.receiver(node, lambda name: member_of(cls, name) if name in own else ...)

    def _dataclass(self, cls: Any) -> None:
        if obstacle := dataclass_layout.obstacle(cls):
            self._owners[cls] = _unsupported(obstacle)
            return
        layout = dataclass_layout.layout_of(cls)
        node = self._owners[cls] = Node("dataclass", f"{layout!r} {copies_itself(cls)}", layout)
        node.children |= {name: self.node(each) for name, each in dataclass_layout.referents(cls).items()}
        self.receiver(node, lambda name: ... if name in layout.fields else member_of(cls, name))

    def _instance(self, instance: Any) -> Node:
        """An instance has one node however often it is reached, since `is` can tell."""
        if id(instance) not in self._instances:
            cls = self.node(type(instance))
            if cls.role == "unsupported":
                return cls
            self._instances[id(instance)] = instance, _unsupported("an object that holds itself")
            fields = tuple(getattr(instance, name, ...) for name in cls.value.fields)
            node = Node("instance", "", children={"class": cls, "fields": self.node(fields)})
            if extra := sorted(getattr(instance, "__dict__", {}).keys() - cls.value.fields):
                node = _unsupported(f"{type(instance).__name__}.{extra[0]}, which is not a field,")
            self._instances[id(instance)] = instance, node
        return self._instances[id(instance)][1]

    def _namespace(self, space: Any) -> None:
        is_enum = isinstance(space, enum.EnumType)
        node = self._owners[space] = Node("namespace", space.__name__, space if is_enum else None)
        if is_enum:
            # Calling the class may give any member.
            node.children = {name: self.node(member) for name, member in space.__members__.items()}
        if isinstance(space, types.ModuleType):
            # A module offers only the attributes that are read directly from it, as in `math.inf`. Matching
            # by name alone would lead from a package to all its modules and all their imports.
            self.receiver(node, lambda name: self._asked_of.get(space, {}).get(name, ...))
        else:
            self.receiver(node, lambda name: member_of(space, name))

    def _function(self, function: types.FunctionType) -> Node:
        if function in self.functions:
            return self.functions[function]
        if len(self.functions) >= _MAX_FUNCTIONS:
            return Node("unsupported", f"the program reaches more than {_MAX_FUNCTIONS} functions")
        code = function.__code__
        node = self.functions[function] = Node("function", code_text(code), function)
        used = dict(zip(code.co_freevars, map(_contents, function.__closure__ or ()), strict=True))
        for part in code_objects(code):
            self._names.update(part.co_names)
            loaded = None
            for each in dis.get_instructions(part):
                name = each.argval
                if each.opname == "LOAD_GLOBAL":
                    used[name] = _global(function, name)
                if each.opname in ("LOAD_ATTR", "LOAD_METHOD") and isinstance(loaded, types.ModuleType):
                    loaded = self._asked_of.setdefault(loaded, {}).setdefault(
                        name, _module_member(loaded, name)
                    )
                elif each.opname not in ("EXTENDED_ARG", "PUSH_NULL"):
                    loaded = used.get(name) if each.opname in ("LOAD_GLOBAL", "LOAD_DEREF") else None
        last = zip(
            reversed(code.co_varnames[: code.co_argcount]),
            reversed(function.__defaults__ or ()),
            strict=False,
        )
        used |= {
            f"default:{name}": default for name, default in (*last, *(function.__kwdefaults__ or {}).items())
        }
        if used.get("super") is super and isinstance(self._program, used.get("__class__", ())):
            del used["super"]
            node.children["super"] = self._parent(used.pop("__class__"))
        for name in sorted(used):
            undefined = Node("unsupported", f"the name {name!r} is not defined")
            node.children[name] = undefined if used[name] is ... else self.node(used[name])
        return node

    def _parent(self, cls: type) -> Node:
        """Return what `super()` offers in a method of `cls`."""
        program = type(self._program)
        bases = program.__mro__[program.__mro__.index(cls) + 1 :]

        def attribute(name: str) -> Any:
            return _as_member(next((vars(base)[name] for base in bases if name in vars(base)), ...), program)

        return self.receiver(Node("parent", ""), attribute)


def member_of(owner: Any, name: str) -> Any:
    """Return an attribute without running any of the user's code, or Ellipsis for none."""
    if name.startswith("__") and name.endswith("__"):
        return ...
    return _as_member(
        inspect.getattr_static(owner, name, ...), owner if isinstance(owner, type) else type(owner)
    )


def _global(function: types.FunctionType, name: str) -> Any:
    """Return a global or a builtin, or Ellipsis for none. A `lazy import` is carried out."""
    value = function.__globals__.get(name, vars(builtins).get(name, ...))
    try:
        return value.resolve() if type(value) is getattr(types, "LazyImportType", None) else value
    except Exception:
        return ...


def _module_member(module: types.ModuleType, name: str) -> Any:
    """Return an attribute, or Ellipsis. A module may import it on first use, and that may fail."""
    try:
        return getattr(module, name)
    except Exception:
        return ...


def _as_member(member: Any, cls: type) -> Any:
    return types.MethodType(member.__func__, cls) if isinstance(member, classmethod) else member


def _is_unsupported_namespace(space: Any) -> bool:
    if isinstance(space, types.ModuleType):
        return space.__name__ in ("random", "numpy.random")
    return package_of(space) in ("builtins", "collections", "itertools", "functools")


def _refusal(value: Any) -> Node:
    if isinstance(value, types.ModuleType | type) or inspect.isroutine(value):
        name = str(getattr(value, "__name__", "such a function"))
        is_random = "random" in name or package_of(type(getattr(value, "__self__", None))) == "random"
        shown = name if isinstance(value, types.ModuleType) else f"{name}()"
        return _unsupported(shown, _ADVICE.get("random" if is_random else name, ""))
    if type(value) is int:
        return _unsupported("an integer past 127 bits")
    return _unsupported(
        f"an object of type {type(value).__name__} from outside the function",
        "use numbers, tuples, lists, dicts, sets, or arrays of up to 16 MB",
    )


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return ...


def code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    """Yield code and all that is nested in it, except the annotations that Python never runs."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType) and constant.co_name != "__annotate__":
            yield from code_objects(constant)
