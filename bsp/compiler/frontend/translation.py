"""Turns the graph of what a program reaches into the constants that compiled code sees."""

import enum
import types
from typing import Any

from numba import from_dtype

from bsp.compiler.codegen.constants import Stored, type_of
from bsp.compiler.frontend.flow import Function
from bsp.compiler.library import dataclass_instances
from bsp.compiler.library.containers.dicts import Dict
from bsp.compiler.library.containers.lists import List
from bsp.compiler.library.containers.sets import constant_set
from bsp.compiler.library.containers.tables import constant_entries
from bsp.compiler.library.containers.variable_tuples import VariableTuple
from bsp.compiler.library.stdlib import dates
from bsp.compiler.reach import Node
from bsp.compiler.types.lattice import nested, tuple_of
from bsp.compiler.types.operation import Author, Unsupported, outside
from bsp.compiler.types.records import ENUM_MEMBERS, members_of, scalar_type, twin_of
from bsp.compiler.types.structs import Constant, Method, Namespace, Parent
from bsp.model.kinds import Element, Kind, Record, dtype_of

# A tuple with more parts than this is a table in memory, and no longer has a type for each item.
_MAX_TUPLE = 64


class Translator:
    """Turns each `Node` into the Python object that stands for it as a constant in compiled code.

    A function becomes a `Function`, a module or a class a `Namespace`, a list, dict or set a read-only struct
    of the library, and a NamedTuple class a stand-in that has only the members that were reached. A node that
    cannot be compiled becomes an `Unsupported`, which is returned and not raised. Each node is translated
    once, and a function's globals only when its bytecode is read.
    """

    def __init__(self) -> None:
        self._values: dict[Node, Any] = {}
        self._stand_ins: dict[type, Any] = {}

    def type_of(self, element: Element) -> Any:
        """Return the compiled type of an array's items. A NamedTuple's node must be translated first."""
        if isinstance(element, Record):
            return tuple_of((scalar_type(kind) for _, kind in element.fields), self._stand_ins[element.cls])
        return scalar_type(element) if isinstance(element, Kind) else from_dtype(dtype_of(element))

    def compiled_class(self, cls: type) -> Any:
        """Return the stand-in for a NamedTuple class or a dataclass, whose node must be translated first."""
        return self._stand_ins[cls]

    def value(self, node: Node) -> Any:
        if node not in self._values:
            try:
                self._values[node] = self._translate(node)
            except Unsupported as refusal:
                self._values[node] = refusal
        return self._values[node]

    def member(self, node: Node) -> Any:
        """Translate an attribute of a class, as its instances have it."""
        if node.role == "property":
            getter = self.value(node.children["function"])
            return Constant(getter) if isinstance(getter, Unsupported) else property(getter)
        return self.value(node) if node.role == "function" else Constant(self.value(node))

    def _translate(self, node: Node) -> Any:
        """A node that may be on a cycle is entered in `_values` before its children are translated."""
        children = node.children
        match node.role:
            case "constant":
                if "class" in children:  # The methods of an Enum come with its class.
                    self.value(children["class"])
                return dates.compiled(node.value)
            case "static":
                return self.value(children["function"])
            case "bound":
                return Method(self.value(children["function"]), (self.value(children["receiver"]),))
            case "function":
                return self._function(node)
            case "record":
                return self._record(node)
            case "dataclass":
                return self._dataclass(node)
            case "instance":
                fields = (*map(self.value, children["fields"].children.values()),)
                return self.value(children["class"])(Stored([fields]))
            case "namespace":
                space = self._values[node] = Namespace(node.text, callable=node.value)
                space.members |= {name: self.value(child) for name, child in children.items()}
                if isinstance(node.value, enum.EnumType):
                    ENUM_MEMBERS[node.value] = {name: self.member(child) for name, child in children.items()}
                return space
            case "parent":
                parent = self._values[node] = Parent({})
                parent.members |= {name: self.member(child) for name, child in children.items()}
                return parent
            case "tuple" | "list" | "set" | "frozenset" | "dict":
                return self._container(node)
        raise Unsupported(node.text) if node.role == "unsupported" else outside(f"a {node.role} of a class")

    def _container(self, node: Node) -> Any:
        items = [self.value(child) for name, child in node.children.items() if name != "class"]
        for item in items:
            type_of(item)
        for key in {"set": items, "frozenset": items, "dict": items[::2]}.get(node.role, ()):
            if any(map(dataclass_instances.dataclass_of, nested(type_of(key)))):
                raise outside(f"a {node.role} from outside the function whose keys are dataclasses")
        match node.role:
            case "list":
                return List(Stored(items))
            case "set" | "frozenset":
                return constant_set(items, frozen=node.role == "frozenset")
            case "dict":
                return Dict(constant_entries(items[::2], items[1::2]))
        if "class" in node.children:
            stand_in = self.value(node.children["class"])
            return stand_in if isinstance(stand_in, Unsupported) else stand_in._make(items)
        is_small = sum(1 for _ in nested(type_of(tuple(items)))) <= _MAX_TUPLE
        return tuple(items) if is_small else VariableTuple(Stored(items))

    def _record(self, node: Node) -> Any:
        cls = node.value.cls
        stand_in = self._values[node] = self._stand_ins[cls] = twin_of(cls)
        for name, child in node.children.items():
            if name.isidentifier():
                members_of(stand_in)[name] = self.member(child)
            else:
                stand_in._field_defaults[name.removeprefix("default:")] = self.value(child)
        return stand_in

    def _dataclass(self, node: Node) -> Any:
        stand_in = dataclass_instances.stand_in_for(node.value)
        self._values[node] = self._stand_ins[node.value.cls] = stand_in
        referents = {}
        for name, child in node.children.items():
            if name.isidentifier() and not (name.startswith("__") and name.endswith("__")):
                members_of(stand_in)[name] = self.member(child)
            else:
                referents[name] = self.value(child)
        dataclass_instances.complete(stand_in, referents)
        return stand_in

    def _function(self, node: Node) -> Function:
        original: types.FunctionType = node.value
        code, children = original.__code__, node.children

        def lookup(name: str) -> Any:
            return self.value(children[name]) if name in children else outside(name)

        function = self._values[node] = Function(code, Author.USER, lookup)
        for name in children:
            if name.startswith("default:"):
                function.defaults[name.removeprefix("default:")] = lookup(name)
        return function
