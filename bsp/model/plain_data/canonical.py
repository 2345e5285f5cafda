"""Plain data in one form for checksums."""

import json
from typing import Any

import numpy as np

from bsp.model.plain_data.plain_types import ENUM, plain_type

_JSON_NUMBERS = "?efd" + np.typecodes["AllInteger"]


def canonical(item: Any) -> bytes:
    """Return plain data as bytes that do not depend on the order of its sets."""
    return json.dumps(_json_form(item)).encode()


def _json_form(item: Any) -> Any:
    """Return plain data as JSON holds it, the same in every process."""
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist() if item.dtype.char in _JSON_NUMBERS else _json_form(item.tolist())
    if isinstance(item, set | frozenset):
        return sorted(json.dumps(_json_form(each)) for each in item)
    if isinstance(item, list | tuple | dict):
        return [_json_form(each) for each in (item.items() if isinstance(item, dict) else item)]
    row = plain_type(type(item))
    # The repr of a dataclass may show a set or leave a field out, and that of an Enum may show an address.
    if row is not None and (row is ENUM or not row.immutable):
        return {type(item).__name__: _json_form([*row.parts(item)])}
    return item if isinstance(item, str | int | float | None) else repr(item)
