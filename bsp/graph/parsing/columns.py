"""Which columns of a table hold the sources, the targets and the weights."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from bsp.io.reading.text import quote
from bsp.model.errors import InputError, printable, suggestion

Choice = str | int | None
NO_WEIGHTS = "none"
DIRECTED_WORDS = ("directed", "true", "")
UNDIRECTED_WORDS = ("undirected", "mutual", "false")
ID_NAMES = ("vertex", "id", "vertexid", "node", "nodeid", "vertices", "nodes", "name")

# Each list is in order of preference.
_SOURCES = ["source", "src", "from", "start", "origin", "orig", "sender", "tail", "parent", "u", "1", "a"]
_TARGETS = ["target", "dst", "to", "end", "destination", "dest", "tgt", "trg", "receiver", "recipient"]
_TARGETS += ["sink", "head", "child", "v", "2", "b"]
_WEIGHTS = ["weight", "weights", "wt", "w", "cost", "distance", "dist", "length", "capacity", "value"]
_COLUMNS_SEARCHED = 2000
_NOUNS = "node|vertex|id|name|label|protein|gene|user"
_ROW_NUMBERS = re.compile(r"|unnamed0|index|id|edgeid|edge|row|key")
_NOT_WEIGHTS = re.compile(
    r".*(id|stamp|date|year|type|label|class|color|colour|key|index)|ts|unixts|unnamed\d+"
)


class Choices(NamedTuple):
    """The user's own choice of columns: each a name, or a number from 1."""

    source: Choice = None
    target: Choice = None
    weight: Choice = None

    @property
    def unweighted(self) -> bool:
        return isinstance(self.weight, str) and self.weight.lower() == NO_WEIGHTS


class EdgeColumns(NamedTuple):
    """The indices, from 0, of the columns that were chosen."""

    source: int
    target: int
    weight: int | None


def plain(name: str) -> str:
    """Reduce "Source ID", ":START_ID(City)" and "weight:float" to their letters and digits."""
    name = re.sub(r"\(.*\)|\[.*\]", "", name[:200].lower())
    name, _, kind = name.partition(":")
    return re.sub(r"[\W_]", "", kind if kind in ("start_id", "end_id", "id") or not name else name)


def named_ends(names: Sequence[str]) -> tuple[int | None, int | None]:
    """Return the columns whose names say that they are the source and the target."""
    return _best(names, _SOURCES), _best(names, _TARGETS)


def is_edge_header(cells: Sequence[str], choices: Choices) -> bool:
    chosen = [plain(c) for c in choices if isinstance(c, str) and not c.isdigit() and c.lower() != NO_WEIGHTS]
    if chosen and set(chosen) <= set(map(plain, cells)):
        return True
    source, target = named_ends(cells)
    if source is None or target is None:
        return False
    # "u v" and "node1 node2" could as well be an edge. They are a header only if the cells below say so.
    return all(
        re.sub(_NOUNS, "", plain(cells[end])) not in ("u", "v", "1", "2", "a", "b")
        for end in (source, target)
    )


def choose(
    names: Sequence[str] | None,
    numeric: Sequence[bool],
    choices: Choices,
    where: str,
    note: Callable[[str], None],
) -> EdgeColumns:
    """Pick the columns of a table that has these names, or no header. `numeric` tells which hold numbers."""
    width = len(numeric)
    source, target = (_find(choice, names, width, where) for choice in choices[:2])
    unweighted = choices.unweighted
    weight = None if unweighted else _find(choices.weight, names, width, where)
    if source is not None and source == target:
        raise InputError(f"{where}: the source and the target are the same column")

    def unused() -> list[int]:
        return [index for index in range(width) if index not in (source, target, weight)]

    def unused_names() -> list[str]:
        return ["" if index in (source, target, weight) else name for index, name in enumerate(names or ())]

    def title(index: int) -> str:
        return quote(names[index]) if names else f"column {index + 1}"

    if names:
        by_name = named_ends(unused_names())
        source, target = (
            (by_name[0] if source is None else source),
            (by_name[1] if target is None else target),
        )
        if weight is None and not unweighted:
            weight = _best(unused_names(), _WEIGHTS)
    if source is None or target is None:
        free = unused()
        missing = (source is None) + (target is None)
        if names and len(free) > missing and _ROW_NUMBERS.fullmatch(plain(names[free[0]])):
            free.pop(0)
        if len(free) < missing:
            raise InputError(f"{where}: an edge needs a source and a target, and there are too few columns")
        source = free.pop(0) if source is None else source
        target = free.pop(0) if target is None else target
        if names:
            note(f"took the edges to lead from {title(source)} to {title(target)}; see --source-column")

    if weight is None and not unweighted:
        if names:
            others = [i for i in unused() if numeric[i] and not _is_no_weight(names[i])]
            if len(others) == 1:
                weight = others[0]
                note(f"took {title(weight)} for the weight; --weight-column none ignores it")
            elif others:
                note(
                    f"read no weights; --weight-column takes them from {' or '.join(map(title, others[:4]))}"
                )
        elif later := [index for index in unused() if index > min(source, target)]:
            weight = later[0]
            if len(later) > 1:
                note(f"took {title(weight)} of {width} for the weight, and no others; see --weight-column")
    return EdgeColumns(source, target, weight)


def direction_column(names: Sequence[str], values: Callable[[int], set[str]]) -> int | None:
    """Find Gephi's column that calls each edge Directed or Undirected."""
    for index, name in enumerate(names):
        if plain(name) in ("type", "directed", "direction"):
            words = {value.lower() for value in values(index)}
            known = {*DIRECTED_WORDS, *UNDIRECTED_WORDS} - (
                {"true", "false"} if plain(name) == "type" else set()
            )
            if words <= known and words - {"", "mutual"}:
                return index
    return None


def weight_key(keys: Sequence[str], choices: Choices, where: str) -> str | None:
    """Pick the weight among the names of the edges' attributes."""
    if choices.unweighted:
        return None
    index = _best(keys, _WEIGHTS) if choices.weight is None else _find(str(choices.weight), keys, 0, where)
    return None if index is None else keys[index]


def _is_no_weight(name: str) -> bool:
    return bool(_NOT_WEIGHTS.fullmatch(plain(name)) or _ROW_NUMBERS.fullmatch(plain(name)))


def _best(names: Sequence[str], known: list[str]) -> int | None:
    ranked = []
    for index, name in enumerate(map(plain, names[:_COLUMNS_SEARCHED])):
        word = re.sub(_NOUNS if known is not _WEIGHTS else "^edge", "", name)
        # On their own, "1" and "a" name nothing.
        if word in known and (word != name or word not in ("1", "2", "a", "b")):
            ranked.append((known.index(word), word != name, "id" not in name, index))
    return min(ranked)[-1] if ranked else None


def _find(choice: Choice, names: Sequence[str] | None, width: int, where: str) -> int | None:
    if choice is None:
        return None
    if isinstance(choice, str) and names:
        for normalize in (str, str.casefold, plain):
            if normalize(choice) in (normalized := list(map(normalize, names))):
                return normalized.index(normalize(choice))
    if re.fullmatch(r"[0-9]{1,9}", str(choice)) and width:
        if 1 <= int(choice) <= width:
            return int(choice) - 1
        raise InputError(f"{where}: there is no column {choice}; they are numbered from 1 to {width}")
    if not names:
        raise InputError(f"{where}: there is no column {quote(choice)}, since nothing names the columns")
    hint = suggestion(str(choice), names) or f"; there are {printable(', '.join(names[:12]))[:200]}"
    raise InputError(f"{where}: there is no column {quote(choice)}{hint}")
