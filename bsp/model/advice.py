"""What to do about the errors that newcomers to vertex programs meet."""

import re

from bsp.model import vertex
from bsp.model.errors import suggestion

_PROTOCOLS = {"Vertex": vertex.Vertex, "Edge": vertex.Edge, "MasterView": vertex.Master}
# What other systems call the same things.
_ELSEWHERE = {
    "neighbors": "edges",
    "neighbours": "edges",
    "out_edges": "edges",
    "send_message": "send",
    "send_to": "send",
    "halt": "vote_to_halt",
    "dst": "target",
    "destination": "target",
}


def with_advice(error: BaseException, text: str) -> str:
    """Return `text`, the exception's last line, with what to do about it."""
    if isinstance(error, TypeError) and re.search("'(Worker|Master)Aggregator'", text):
        return text + ". Read an aggregator as self.x.value, and add to it with self.x.add(...)."
    if not isinstance(error, AttributeError):
        return text
    if text.endswith("can't set attribute"):
        return text + ": a NamedTuple cannot change; write vertex.value = vertex.value._replace(field=...)"
    missing = re.search(r"'(\w+)' object has no attribute '(\w+)'", text)
    if missing is None:
        return text
    # Since 3.12, Python adds a guess of its own, which may be a private name. Each version words it anew.
    unguessed = re.sub(f"(?<={re.escape(str(error))})\\. .*", "", text, count=1)
    return unguessed + _instead_of(error.obj, *missing.groups())


def _instead_of(owner: object, cls: str, name: str) -> str:
    if cls not in _PROTOCOLS:
        return suggestion(name, [each for each in dir(owner) if not each.startswith("_")])
    known = [
        each for each in (*dir(_PROTOCOLS[cls]), *_PROTOCOLS[cls].__annotations__) if not each.startswith("_")
    ]
    nearest = suggestion(_ELSEWHERE[name] if _ELSEWHERE.get(name) in known else name, known)
    if nearest or cls != "Vertex":
        return nearest
    return ". A vertex keeps all of its own state in vertex.value, which may be a NamedTuple."
