"""GraphML. Nested graphs are flattened, and ports are ignored. See http://graphml.graphdrawing.org."""

import re
from typing import NamedTuple
from xml.parsers import expat

from bsp.graph.builder import GraphBuilder
from bsp.graph.formats.records import Records
from bsp.graph.parsing.parts import Parts
from bsp.io.limits import MAX_NESTING
from bsp.io.reading.text import Text, quote


def recognises(text: Text) -> bool:
    start = "\n".join(line[:10000] for line in text.sample).lstrip()
    return start.startswith("<") and bool(re.search(r"<(\w+:)?graphml\b|<!DOCTYPE graphml", start))


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    _Reader(text, builder).read()


class _Element(NamedTuple):
    tag: str
    line: int
    attributes: dict[str, str]
    data: dict[str, str]


class _Reader:
    def __init__(self, text: Text, builder: GraphBuilder) -> None:
        self._text = text
        self._builder = builder
        self._records = Records(text, builder)
        self._open: list[_Element] = []
        self._key_names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._characters: list[str] = []
        self._graphs = 0
        self._blank_lines = 0
        # The text is UTF-8 by now, whatever its declaration says.
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters.append
        self._parser.EntityDeclHandler = self._parser.SkippedEntityHandler = self._refuse_entity

    def read(self) -> None:
        # XML allows nothing before its declaration, but editors leave blank lines there.
        self._blank_lines = next(self._text.content(()), (1, ""))[0] - 1
        try:
            for count, block in enumerate(self._text.blocks(self._blank_lines + 1)):
                self._parser.Parse(block.data if count else block.data.lstrip(), False)
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"the XML is cut off or malformed ({expat.ErrorString(error.code)})"
            raise self._text.error(cause, error.lineno + self._blank_lines) from None
        if not self._graphs:
            raise self._text.error("it has no <graph>")
        self._records.finish()

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def _refuse_entity(self, name: str, *_: object) -> None:
        raise self._text.error(
            f"it uses the XML entity {quote(name)}, and entities are not expanded", self._line
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._open) >= MAX_NESTING:
            raise self._text.error(f"elements are nested deeper than the limit of {MAX_NESTING}", self._line)
        # Inside <data>, a drawing program may have elements of the same names.
        is_foreign = bool(self._open) and self._open[-1].tag in ("data", "default", "")
        tag = "" if is_foreign else name.rpartition(":")[2]
        if tag == "hyperedge":
            raise self._text.error("a hyperedge is not an edge between two vertices", self._line)
        if tag == "graph" and len(self._open) <= 1:
            if self._graphs:
                raise self._text.error("this is a second graph, and a file may hold only one", self._line)
            self._graphs = 1
            self._builder.directed = attributes.get("edgedefault", "").lower() != "undirected"
        elif tag == "key":
            self._key_names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        self._open.append(_Element(tag, self._line, attributes, {}))
        self._characters.clear()

    def _end(self, _: str) -> None:
        tag, line, attributes, data = self._open.pop()
        content = "".join(self._characters).strip()
        self._characters.clear()
        if tag == "data" and self._open and content:
            key = attributes.get("key", "")
            self._open[-1].data[self._key_names.get(key, key)] = content
        elif tag == "default" and self._open and self._open[-1].tag == "key" and content:
            declared = self._open[-1].attributes
            for domain, defaults in self._defaults.items():
                if declared.get("for", "all") in (domain, "all"):
                    defaults[self._key_names[declared.get("id", "")]] = content
        elif tag == "node":
            self._records.add_node(line, attributes.get("id"), self._defaults[tag] | data)
        elif tag == "edge":
            ends = attributes.get("source"), attributes.get("target")
            self._records.add_edge(line, *ends, self._defaults[tag] | data, self._is_undirected(attributes))

    def _is_undirected(self, edge: dict[str, str]) -> bool:
        if "directed" in edge:
            return edge["directed"].lower() in ("false", "0")
        graph = next((element.attributes for element in reversed(self._open) if element.tag == "graph"), {})
        return graph.get("edgedefault", "").lower() == "undirected"
