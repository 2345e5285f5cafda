"""Edge lists: an edge a row, as in SNAP, KONECT, Graphalytics, CSV and TSV files."""

import dataclasses
import itertools
import re
from dataclasses import dataclass
from typing import Any

from bsp.graph.builder import GraphBuilder, ReadOptions
from bsp.graph.edge_data.cells import DataCell, attribute_dicts
from bsp.graph.formats import edge_comments
from bsp.graph.parsing import columns
from bsp.graph.parsing.cells import (
    Attribute,
    CellType,
    Id,
    Sometimes,
    Verbatim,
    Weight,
    Word,
    as_integer,
    attributes_of,
    decimal_mark_of,
    is_number,
)
from bsp.graph.parsing.parts import Parts
from bsp.graph.parsing.rows import Body, read_columns
from bsp.graph.parsing.sample import Sample
from bsp.io.reading.text import Text, quote
from bsp.model.errors import InputError

_ADJACENCY_ADVICE = "; if each row is a vertex and its neighbours, use --format adjacency"
_ARROWS = {"->", "-->", "--", "<->", "=>", "\u2192"}
_UNIX_TIME = re.compile(r"(9|1[0-9])[0-9]{8}([0-9]{3})?")


@dataclass(frozen=True)
class _Layout:
    body: Body
    fields: dict[str, tuple[int, CellType]]  # by the parameters of `GraphBuilder.add_edges`
    data: dict[str, tuple[int, CellType]]  # the edge columns to keep, by name


def read(parts: Parts, builder: GraphBuilder) -> None:
    builder.claim = edge_comments.read_claims(parts.first_text, builder)
    builder.may_be_guarded = True
    first = None
    for text in parts.texts():
        sample = Sample(text, builder.options.delimiter)
        if not sample.rows and text.sample_is_all:
            continue
        layout = _find_layout(sample, builder) if first is None else _later_layout(sample, first, builder)
        first = first or layout
        builder.weighted = any(isinstance(kind, Weight) for _, kind in layout.fields.values())
        for found in read_columns(text, layout.body, [*layout.fields.values(), *layout.data.values()]):
            given = dict(zip(layout.fields, found, strict=False))
            data = dict(zip(layout.data, found[len(given) :], strict=True))
            if "attributes" in given:
                builder.edge_table.add_records(builder.num_edges, attribute_dicts(given.pop("attributes")))
            if "nodes" in given:
                _add_apoc_rows(builder, data, **given)
            else:
                builder.add_edges(**given, data=data)
    _mention_properties(parts.first_text, builder)


def _find_layout(sample: Sample, builder: GraphBuilder) -> _Layout:
    text, options = sample.text, builder.options
    if not sample.rows:
        raise text.error("there is no row in its first 100,000 lines or 16 MiB")
    if sample.rival:
        used = sample.dialect.delimiter
        text.note(f"split its rows at {used!r}, though {sample.rival!r} fits too; --delimiter chooses")
    sample.drop_title(sample.title_rows(lambda cells: columns.is_edge_header(cells, options.columns)))
    first, width = sample.rows[0], sample.width()
    if width < 2 and max(row.filled for row in sample.rows) > 1:
        width = max(first.filled, 2)
    _refuse_notation(sample, options)
    names = edge_comments.column_names(sample, first.line, width) if options.header is None else None
    header: tuple[str, ...] = ()
    if columns.is_edge_header(first.cells, options.columns) if names else _has_header(sample, options):
        names, header = _names(sample), tuple(first.cells[: first.filled])
        width = len(names)
        if not sample.dialect.blank_separated and not sample.dialect.marked_names:
            # CSV has no comments, and its writers do not quote a name that starts with "#".
            sample.read_marked_names()
        sample.rows = [row for row in sample.rows if row.line > first.line]
    else:
        _mention_doubtful_lines(sample, width, has_names=bool(names))
    if width < 2:
        cause = f"{quote(text.sample[first.line - 1])} has one column, and an edge needs two"
        raise text.error(f"{cause}; see --delimiter and --format", first.line)

    start = first.line + 1 + "".join(header).count("\n") if header else first.line
    ragged = names is None and not sample.dialect.attributes
    body = Body(sample.dialect, start, width, header, _ADJACENCY_ADVICE if ragged else "")
    if names and {"_id", "_start", "_end"} <= set(names):
        fields = _apoc_fields(text, names, options)
        properties = [name if index > names.index("_end") else "" for index, name in enumerate(names)]
        return _Layout(body, fields, _data_fields(sample, properties, fields, builder))
    if names and len(set(re.findall(r":(?:START|END)_ID(\(.*?\))", ",".join(names)))) > 1:
        # Neo4j numbers each id space apart.
        builder.two_sided = True
    fields = _fields(sample, names, width, options)
    if sample.dialect.attributes and options.edge_columns:
        fields["attributes"] = (width - 1, Verbatim())
    elif sample.dialect.attributes:
        builder.edge_table.choose(key for cell in sample.column(width - 1) for key in attributes_of(cell))
    return _Layout(body, fields, _data_fields(sample, names or [], fields, builder))


def _data_fields(
    sample: Sample, names: list[str], fields: dict[str, tuple[int, CellType]], builder: GraphBuilder
) -> dict[str, tuple[int, CellType]]:
    used = [names[index] for role, (index, _) in fields.items() if role != "weights" and index < len(names)]
    return {
        name: (
            names.index(name),
            DataCell.for_sample(hint, sample.column(names.index(name)), sample.dialect.delimiter),
        )
        for name, hint in builder.edge_table.choose(names, used).items()
    }


def _refuse_notation(sample: Sample, options: ReadOptions) -> None:
    """Refuse "(1, 2)" and "1 -> 2", whose punctuation would end up among the ids."""
    line, cells = sample.rows[0]
    shown = quote(sample.text.sample[line - 1].strip())
    if all(
        re.fullmatch(r"[(\[][^)\]]*", row.cells[0]) and row.cells[-1].endswith((")", "]"))
        for row in sample.rows
    ):
        raise sample.text.error(f"{shown} is in brackets, which an edge list does not have", line)
    if len(cells) > 2 and set(sample.column(1)) <= _ARROWS and cells[1] and options.columns.target is None:
        advice = f"--target-column 3 --weight-column {'4' if len(cells) > 3 else 'none'}"
        raise sample.text.error(f"{shown} has an arrow for its second column; use {advice}", line)


def _mention_doubtful_lines(sample: Sample, width: int, has_names: bool) -> None:
    """Note a first row that may be counts, and a comment above it that may be a row."""
    text, (line, cells) = sample.text, sample.rows[0]
    if not sample.is_numeric(0):
        comments = [(n, row) for n, row in enumerate(text.sample[: line - 1], 1) if row.strip()]
        for number, comment in comments[: -1 if has_names else None]:
            if sample.dialect.could_be_row(comment, width):
                text.note_once(
                    "mark", f"took {quote(comment)} for a comment; quote it if it is a name", number
                )
    elif text.sample_is_all and len(sample.rows) > 2 and cells[1:] == [str(len(sample.rows) - 1)]:
        ids = {cell for row in sample.rows[1:] for cell in row.cells}
        if cells[0] == str(len(ids)):
            text.note("took it for an edge; if it counts the vertices and edges, use --header", line)


def _has_header(sample: Sample, options: ReadOptions) -> bool:
    if options.header is not None:
        return options.header
    first = sample.rows[0]
    is_new = not sample.recurs(0)
    if columns.is_edge_header(first.cells, options.columns):
        is_header, is_sure = True, is_new
    else:
        is_header = _looks_like_header(sample) and (is_new or first.cells[0] == "")
        could_be = _counts_columns(sample) or (is_new and not all(map(is_number, first.cells[:2])))
        is_sure = not is_header and not could_be
    if not is_sure:
        taken = (
            "a header; if it is an edge, use --no-header"
            if is_header
            else "an edge; if it is a header, use --header"
        )
        sample.text.note(f"took {quote(sample.text.sample[first.line - 1].strip())} for {taken}", first.line)
    return is_header


def _looks_like_header(sample: Sample) -> bool:
    """Tell whether the first row, which has no names that settle it, is unlike the rows below."""
    (line, cells), *below = sample.rows
    numeric = [sample.is_numeric(index, 1) for index in range(len(cells))]
    if _counts_columns(sample) and len(cells) > 1:
        return bool(below) and (len(cells) > 2 if cells[0] == "" else not any(numeric[:2]))
    if any(map(is_number, cells[:2])):
        return False
    heads_row_names = cells[0] == "" and len(cells) > 2 and all(row.cells[0] for row in below)
    is_from_r = (
        bool(below) and len(cells) == len(below[0].cells) - 1 and sample.text.sample[line - 1][0] == '"'
    )
    has_usual_names = None not in columns.named_ends(cells) and len(cells[0]) > 1
    words_over_numbers = any(
        cell and over and not is_number(cell) for cell, over in zip(cells, numeric, strict=True)
    )
    return heads_row_names or is_from_r or has_usual_names or words_over_numbers


def _counts_columns(sample: Sample) -> bool:
    """Tell whether the first row is 0, 1, 2 and so on, which pandas writes for unnamed columns."""
    cells = sample.rows[0].cells
    labels = cells[cells[0] == "" :]
    return labels == list(map(str, range(len(labels)))) and not sample.dialect.blank_separated


def _names(sample: Sample) -> list[str]:
    first, below = sample.rows[0], sample.rows[1:]
    names = first.cells[: first.filled]
    # R, and pandas when it prints, give the column of row names no heading.
    one_more = below and all(row.filled == len(names) + 1 == len(row.cells) for row in below)
    if one_more and len({row.cells[0] for row in below}) == len(below):
        numbers = [as_integer(row.cells[0]) for row in below]
        counts = None not in numbers and all(
            a + 1 == b for a, b in itertools.pairwise(n or 0 for n in numbers)
        )
        start = sample.text.sample[first.line - 1][0]
        if start == '"' or (start == " " and counts):
            sample.text.note("took the first column, which has no heading, for row names", first.line)
            return ["", *names]
    return names


def _fields(
    sample: Sample, names: list[str] | None, width: int, options: ReadOptions
) -> dict[str, tuple[int, CellType]]:
    text = sample.text
    numeric = [sample.is_numeric(index) for index in range(min(width, 1000))]
    numeric += [False] * (width - len(numeric))
    choices = (
        options.columns._replace(weight=columns.NO_WEIGHTS) if sample.dialect.attributes else options.columns
    )
    chosen = columns.choose(names, numeric, choices, text.name, text.note)

    def id_kind(index: int) -> Id:
        return Id("int64" if all(cell.lstrip("-").isdigit() for cell in sample.column(index)) else "string")

    fields: dict[str, tuple[int, CellType]] = {
        "sources": (chosen.source, id_kind(chosen.source)),
        "targets": (chosen.target, id_kind(chosen.target)),
    }
    if sample.dialect.attributes:
        keys = list(dict.fromkeys(key for cell in sample.column(width - 1) for key in attributes_of(cell)))
        if not options.columns.unweighted:
            key = columns.weight_key(keys, options.columns, text.name) or "weight"
            fields["weights"] = (width - 1, Attribute(key))
    elif chosen.weight is not None:
        fields["weights"] = (chosen.weight, _weight_kind(sample, chosen.weight, guessed=not names))
        if sample.rows and not sample.column(chosen.weight) and options.columns.weight is None:
            fields["weights"] = (chosen.weight, Sometimes(Weight()))
    if names and (index := columns.direction_column(names, lambda at: set(sample.column(at)))) is not None:
        fields["undirected"] = (index, Word(columns.DIRECTED_WORDS, columns.UNDIRECTED_WORDS))
    return fields


def _weight_kind(sample: Sample, index: int, guessed: bool) -> Weight:
    cells, delimiter = sample.column(index), sample.dialect.delimiter
    mark = decimal_mark_of(cells, delimiter)
    if mark == "." and delimiter == ";" and decimal_mark_of(cells, "") is None:
        unclear = next(cell for cell in cells if "." in cell)
        sample.text.note(f"took the point in weights such as {quote(unclear)} for a decimal point")
    if guessed and cells and all(map(_UNIX_TIME.fullmatch, cells)):
        sample.text.note(
            f"took column {index + 1}, which looks like times, for the weight; see --weight-column"
        )
    advice = "" if sample.is_numeric(index) else "; --weight-column none ignores the column"
    return Weight(mark, advice)


def _apoc_fields(text: Text, names: list[str], options: ReadOptions) -> dict[str, tuple[int, CellType]]:
    """Neo4j's APOC exports a row for each node and for each relationship, with the other's cells empty."""
    wanted = {"nodes": "_id", "sources": "_start", "targets": "_end"}
    fields: dict[str, tuple[int, CellType]] = {
        key: (names.index(name), Verbatim()) for key, name in wanted.items()
    }
    properties = names[names.index("_end") :]
    if key := columns.weight_key(properties, options.columns, text.name):
        fields["weights"] = (names.index(key, names.index("_end")), Sometimes(Weight()))
    return fields


def _add_apoc_rows(
    builder: GraphBuilder,
    data: dict[str, Any],
    nodes: list[str],
    sources: list[str],
    targets: list[str],
    weights: Any = None,
) -> None:
    if any(bool(s) != bool(t) or not (n or s) for n, s, t in zip(nodes, sources, targets, strict=True)):
        raise InputError(f"{builder.name}: a row has neither an _id nor both a _start and an _end")
    edges = [row for row, source in enumerate(sources) if source]
    builder.list_vertices([node for node, source in zip(nodes, sources, strict=True) if not source])
    sources, targets = ([column[row] for row in edges] for column in (sources, targets))
    data = {name: column[edges] for name, column in data.items()}
    builder.add_edges(sources, targets, None if weights is None else weights[edges], data=data)


def _later_layout(sample: Sample, first: _Layout, builder: GraphBuilder) -> _Layout:
    """Read a later part as the first was read, unless it has a header of its own."""
    cells = sample.rows[0].cells if sample.rows else []
    header = first.body.header
    if header and tuple(cells[: len(header)]) == header:
        start = sample.rows[0].line + 1
    elif cells and builder.options.header is not False and _is_other_header(sample, builder.options):
        if sorted(cells) != sorted(header):
            raise sample.text.error("its header differs from that of the first part", sample.rows[0].line)
        return _find_layout(sample, builder)
    else:
        start = 1
    return dataclasses.replace(first, body=dataclasses.replace(first.body, first_line=start))


def _is_other_header(sample: Sample, options: ReadOptions) -> bool:
    cells = sample.rows[0].cells
    is_of_vertices = columns.plain(cells[0]) in columns.ID_NAMES and not sample.recurs(0)
    return is_of_vertices or columns.is_edge_header(cells, options.columns)


def _mention_properties(text: Text, builder: GraphBuilder) -> None:
    """Graphalytics keeps a graph's direction in a file beside its edges."""
    path = text.source.path
    if path and path.suffix == ".e" and builder.options.directed is None:
        properties = path.with_suffix(".properties")
        try:
            undirected = re.search(rb"\.directed\s*=\s*false", properties.read_bytes())
        except OSError:
            return
        if undirected:
            text.note(f"read as directed, though {quote(properties.name)} says it is not; use --undirected")
