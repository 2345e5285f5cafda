"""GML: nested lists of keys and values. Himsolt, "GML: A portable Graph File Format", 1997."""

import html.entities
import re
from collections.abc import Iterator

from bsp.graph.builder import GraphBuilder
from bsp.graph.formats.records import Records
from bsp.graph.parsing.parts import Parts
from bsp.io.limits import MAX_LINE_BYTES, MAX_NESTING
from bsp.io.reading.text import Text, quote

# The `*` is not possessive, because before Python 3.11.5 a possessive one loses its place after a partial
# match.
_START = re.compile(r'(\w+\s+("[^"]*"|[-0-9.]+)\s+)*graph\s*\[', re.I)
_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_KEY = re.compile(r"[^\W\d]\w*")
_ENTITY = re.compile(r"&(#[0-9]{1,7}|#x[0-9A-Fa-f]{1,6}|[A-Za-z][A-Za-z0-9]{1,30});")


def recognises(text: Text) -> bool:
    return bool(_START.match("\n".join(line[:1000] for _, line in text.content())))


def read(parts: Parts, builder: GraphBuilder) -> None:
    text = parts.only_text()
    records = Records(text, builder)
    builder.directed = False
    labels: dict[str, str | None] = {}
    graphs = 0
    for line, path, entries in _lists(text):
        if path == ["graph"]:
            if (graphs := graphs + 1) > 1:
                raise text.error("this is a second graph, and a file may hold only one", line)
            if entries.get("directed", "0") not in ("0", "1"):
                raise text.error(f"directed must be 0 or 1, not {quote(entries['directed'])}", line)
            builder.directed = entries.get("directed") == "1"
        elif path == ["graph", "node"]:
            records.add_node(line, entries.get("id"), entries)
            labels[entries["id"]] = entries.get("label", entries.get("name"))
        elif path == ["graph", "edge"]:
            records.add_edge(line, entries.pop("source", None), entries.pop("target", None), entries)
    if not graphs:
        raise text.error("it has no 'graph [ ... ]'")

    # NetworkX, like most writers, numbers the nodes and keeps their names as labels.
    names = {node: label for node, label in labels.items() if label}
    if len(set(names.values())) == len(labels):
        if any(node != name for node, name in names.items()):
            text.note("named its vertices by their labels, not their ids")
        records.finish(names)
        return
    if names:
        text.note("named its vertices by their ids, since labels are missing or repeated")
    records.finish()


def _lists(text: Text) -> Iterator[tuple[int, list[str], dict[str, str]]]:
    """Yield each list as it closes: its first line, the keys that lead to it, and its plain entries."""
    path: list[str] = []
    opened: list[tuple[int, dict[str, str]]] = [(1, {})]
    key, line = None, 1
    for line, token in _tokens(text):
        if key is None and token == "]" and path:
            start, entries = opened.pop()
            yield start, path, entries
            path.pop()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise text.error(f"expected a key, not {quote(token)}", line)
            key = token.lower()
        elif token == "]":
            raise text.error(f"{quote(key)} has no value", line)
        else:
            if token != "[":
                opened[-1][1].setdefault(key, _value(token))
            elif len(path) < MAX_NESTING:
                path.append(key)
                opened.append((line, {}))
            else:
                raise text.error(f"lists are nested deeper than the limit of {MAX_NESTING}", line)
            key = None
    if path or key:
        raise text.error(f"the file is cut off inside {quote(path[-1] if path else key)}", line)


def _tokens(text: Text) -> Iterator[tuple[int, str]]:
    string: list[str] = []
    start = size = 0
    for number, line in text.lines():
        if string:
            inside, closed, line = line.partition('"')
            string.append(inside)
            size += len(inside) + 1
            if size > MAX_LINE_BYTES:
                break
            if not closed:
                continue
            yield start, "\n".join(string) + '"'
            string = []
        for token in _TOKEN.findall(line):
            if token[0] == '"' and (len(token) == 1 or token[-1] != '"'):
                string, start, size = [token], number, 0
            elif token[0] != "#":
                yield number, token
    if string:
        raise text.error(f"a quote is never closed in {quote(string[0])}", start)


def _value(token: str) -> str:
    return _ENTITY.sub(_character, token[1:-1]) if token[0] == '"' else token


def _character(entity: re.Match[str]) -> str:
    if entity[1][0] != "#":
        return html.entities.html5.get(entity[1] + ";", entity[0])
    code = int(entity[1][2:], 16) if entity[1][1] == "x" else int(entity[1][1:])
    return chr(code) if code <= 0x10FFFF and not 0xD800 <= code <= 0xDFFF else entity[0]
