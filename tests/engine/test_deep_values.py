"""Deeply nested data arrives whole, or is refused with the cause. No worker dies of it."""

import collections
import json
from typing import Any, NamedTuple

import pytest
from pyarrow import parquet

import bsp
from bsp.model.plain_data.plain import SAFE_DEPTH

PAIR = bsp.Graph.from_edges([0, 1], [1, 0])


class Link(NamedTuple):
    rest: Any


WRAPPERS = {
    "list": lambda inner: [inner],
    "tuple": lambda inner: (inner,),
    "named": Link,
    "dict": lambda inner: {"rest": inner},
    "ordered": lambda inner: collections.OrderedDict(rest=inner),
}


class Nested(bsp.VertexProgram):
    shape: str
    depth: int
    sends: bool = True

    def compute(self, vertex, messages):
        if vertex.superstep == 0:
            vertex.value = 7
            for _ in range(self.depth):
                vertex.value = WRAPPERS[self.shape](vertex.value)
            if self.sends:
                vertex.send_to_neighbors(vertex.value)
        else:
            vertex.value = messages[0]
        vertex.vote_to_halt()


def depth_of(data):
    depth = 0
    while not isinstance(data, int):
        depth, data = depth + 1, data["rest" if isinstance(data, dict) else 0]
    return depth


@pytest.mark.parametrize("shape", WRAPPERS)
def test_the_stated_depth_is_sent_saved_and_written(on, tmp_path, shape):
    program = Nested(shape=shape, depth=SAFE_DEPTH)
    result = bsp.run(program, PAIR, checkpoint_dir=tmp_path / "saved", checkpoint_every=1, **on(2))
    assert depth_of(result[0]) == SAFE_DEPTH
    for extension in ("csv", "jsonl", "parquet"):
        result.write(tmp_path / f"out.{extension}")
    assert depth_of(json.loads((tmp_path / "out.jsonl").read_text().splitlines()[0])["value"]) == SAFE_DEPTH
    assert (
        depth_of(json.loads(parquet.read_table(tmp_path / "out.parquet")["value"][0].as_py())) == SAFE_DEPTH
    )


@pytest.mark.parametrize("sends", [False, True])
@pytest.mark.parametrize("depth", [505, 600, 980, 1020, 5000])
@pytest.mark.parametrize("shape", WRAPPERS)
def test_deeper_data_is_whole_or_refused(on, tmp_path, caplog, shape, depth, sends):
    try:
        result = bsp.run(Nested(shape=shape, depth=depth, sends=sends), PAIR, **on(2))
        result.write(tmp_path / "out.csv")
        outcome = depth_of(result[0])
    except bsp.ProgramError as error:
        outcome = "nested too deeply" in str(error) and depth
    assert outcome == depth
    assert "recovering" not in caplog.text


def test_data_that_contains_itself_is_refused():
    class Circular(bsp.VertexProgram):
        def compute(self, vertex, messages):
            vertex.value = []
            vertex.value.append(vertex.value)
            vertex.vote_to_halt()

    with pytest.raises(bsp.ProgramError, match="contains itself"):
        bsp.run(Circular(), PAIR)
