"""What the comments above an edge list say: KONECT's and SNAP's headers, and the names of columns."""

import itertools
import re

from bsp.graph.builder import Claim, GraphBuilder
from bsp.graph.parsing import columns
from bsp.graph.parsing.dialects import OpenQuote
from bsp.graph.parsing.sample import Sample
from bsp.io.reading.text import Text

_KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)(?:[\s,;]+(\w+))?[\s,;]*", re.I)
_KONECT_SIZES = re.compile(r"%\s*([0-9]{1,18})\s+([0-9]{1,18})\s+([0-9]{1,18})")
_SNAP_UNDIRECTED = re.compile(r"#\s*undirected graph\b", re.I)
_SNAP_SIZES = re.compile(r"#\s*nodes:\s*[0-9]+,?\s+edges:\s*([0-9]{1,18})", re.I)
_MAX_OPENING_LINES = 100


def read_claims(text: Text, builder: GraphBuilder) -> Claim | None:
    """Set the builder's direction and sides, and return the number of edges that the file says it has."""
    first_row = next(
        (n for n, line in text.content() if re.match(r"\S+[\s,;]+[0-9]", line[:200])), len(text.sample) + 1
    )
    opening = itertools.islice(text.sample, min(first_row - 1, _MAX_OPENING_LINES))
    claims, konect = None, None
    for number, line in enumerate(map(str.strip, opening), 1):
        if kind := _KONECT_KIND.fullmatch(line):
            konect = kind[1].lower()
            builder.directed, builder.two_sided = konect != "sym", konect == "bip"
            if (kind[2] or "").lower() == "dynamic":
                text.note(
                    "its rows add and remove edges; each was read as an edge, of weight 1 or -1", number
                )
        elif konect and not claims and (sizes := _KONECT_SIZES.fullmatch(line)):
            edges, left, right = map(int, sizes.groups())
            claims = Claim(edges, number)
            if konect == "bip":
                builder.declare(left, text.where(number), right)
            else:
                builder.declare(max(left, right), text.where(number))
        elif _SNAP_UNDIRECTED.match(line):
            builder.directed = False
        elif sizes := _SNAP_SIZES.fullmatch(line):
            claims = Claim(int(sizes[1]), number)
    return claims


def column_names(sample: Sample, first_row: int, width: int) -> list[str] | None:
    """Return the names in a comment such as "# src dst weight" just above the first row."""
    comments = [line.strip() for line in sample.text.sample[: first_row - 1] if line.strip()]
    if not comments or not comments[-1].startswith(("#", "%")):
        return None
    comment = comments[-1].lstrip("#% \t")
    try:
        candidates = [sample.dialect.split(comment), re.split(r"[\s,;]+", comment)]
    except OpenQuote:
        return None
    for names in candidates:
        # "# from here to there" has the words too, but not side by side.
        source, target = columns.named_ends(names)
        if len(names) == width and source is not None and target is not None and abs(source - target) == 1:
            return names
    return None
