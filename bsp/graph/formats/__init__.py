"""The file formats, one a module, and the detection of a file's format.

A format has `read(parts, builder)`. A text format other than the edge list also has `recognises(text)`,
which looks at the first lines alone. The modules are imported as they are tried.
"""

import importlib
import itertools
import re
from typing import TYPE_CHECKING, Any

from bsp.model.errors import InputError, suggestion

if TYPE_CHECKING:
    from bsp.graph.builder import GraphBuilder
    from bsp.graph.parsing.parts import Parts

# In the order in which they are tried: those with the clearest signs first.
_TEXT_FORMATS = ("mtx", "graphml", "gml", "dimacs", "jsonl", "adjacency", "metis", "matrix")
FORMAT_NAMES = ("edges", *sorted(_TEXT_FORMATS), "parquet", "arrow")
_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "edgelist", "snap", "konect"), "edges"),
    **dict.fromkeys(("adjlist", "giraph"), "adjacency"),
    "matrixmarket": "mtx",
    "feather": "arrow",
}
_HAVE_COLUMNS = ("edges", "jsonl", "parquet", "arrow")
_HAVE_ATTRIBUTES = ("gml", "graphml")
_PROMISING_EXTENSIONS = (".mtx", ".gr", ".graph", ".metis", ".gml", ".graphml", ".parquet", ".arrow")
_FOREIGN = {
    r"\*(vertices|network)\b": "a Pajek file",
    r"(strict\s+)?(di)?graph(\s+(\"[^\"]*\"|\w+))?\s*\{": "a Graphviz file",
    r"<(!doctype html|html)": "a web page",
    r"<(\?xml|gexf)": "XML, but not GraphML",
    r"(\{|\[)\s*(\n|\Z)|\[\s*[\[{]": "one JSON document, not JSON lines",
    r"version https://git-lfs": "a Git LFS pointer, not the file itself",
    r"nodedef>": "a GDF file",
}
_BINARY = {
    rb"(?s).{257}ustar": "a tar archive; unpack it",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the table as CSV",
    rb"7z\xbc\xaf|Rar!|\x04\x22\x4d\x18": "an archive other than gzip, bzip2, xz, zstd and zip; unpack it",
}


def resolve(given: str | None) -> tuple[str | None, str | None]:
    """Return the format that a user's word stands for, and the delimiter if the word implies one."""
    if given is None:
        return None, None
    word = re.sub(r"[-_. ]", "", given.lower())
    if (name := _ALIASES.get(word, word)) not in FORMAT_NAMES:
        hint = suggestion(word, FORMAT_NAMES) or f"; the formats are {', '.join(FORMAT_NAMES)}"
        raise InputError(f"there is no format {given!r}{hint}")
    return name, "\t" if word == "tsv" else None


def read(parts: "Parts", builder: "GraphBuilder") -> str:
    """Fill the builder, and return the name of the format."""
    name = name_of(parts, builder)
    source, target, _ = builder.options.columns
    if name not in _HAVE_COLUMNS and (
        (source, target) != (None, None)
        or (
            name not in _HAVE_ATTRIBUTES
            and builder.options.columns.weight is not None
            and builder.wants_weights
        )
    ):
        raise InputError(f"{parts.name}: the {name} format has no columns to choose from")
    _module(name).read(parts, builder)
    return name


def name_of(parts: "Parts", builder: "GraphBuilder") -> str:
    return builder.options.format or _detect(parts, builder)


def _module(name: str) -> Any:
    return importlib.import_module(f"{__name__}.{'columnar' if name in ('parquet', 'arrow') else name}")


def _detect(parts: "Parts", builder: "GraphBuilder") -> str:
    if binary := _module("parquet").kind_of(parts.first):
        return str(binary)
    for magic, what in _BINARY.items():
        if re.match(magic, parts.first.head):
            raise InputError(f"{parts.first.name}: this is {what}")
    text = parts.first_text
    # If the user chose a column, the file is an edge list, even if it is as square as a matrix.
    is_table = any(choice is not None for choice in builder.options.columns[:2])
    for name in _TEXT_FORMATS:
        if not (is_table and name in ("metis", "matrix")) and _module(name).recognises(text):
            return name
    start = "\n".join(line[:200] for _, line in itertools.islice(text.content(), 3))
    for sign, what in _FOREIGN.items():
        if re.match(sign, start, re.I):
            raise text.error(f"this is {what}, which bsp does not read; save the graph as CSV or GraphML")
    if text.extension in _PROMISING_EXTENSIONS:
        text.note(f"it is not what {text.extension} suggests, and was read as an edge list; see --format")
    return "edges"
