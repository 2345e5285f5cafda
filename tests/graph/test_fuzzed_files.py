"""However a file is damaged, reading it ends in a sound graph or in one line of `InputError`."""

import os
import random

import numpy as np
import pytest

import bsp
from bsp.graph.formats import FORMAT_NAMES

pytestmark = pytest.mark.sweep

ROUNDS = int(os.environ.get("BSP_FUZZ_ROUNDS", "400"))
SAMPLES = {
    "g.csv": 'Title\n,Source,Target,Type,Weight\n0,"a,1",b,Directed,2\n1,b,c,Undirected,3.5\n',
    "g.txt": "# Nodes: 3 Edges: 2\n# src dst w\n1\t2\t0,5\n2\t3\t1\n",
    "g.konect": "% bip weighted\n% 2 2 2\n1 2 3 4\n2 1 1 5\n",
    "g.edgelist": "a b {'weight': 1}\nb c {}\n",
    "apoc.csv": "_id,_labels,_start,_end,cost\n0,:A,,,\n,,0,0,2\n",
    "g.adjlist": "1 2 3\n2 3\n3\n",
    "g.adj": "a: b, c\nb: [a]\nc:\n",
    "g.json": '[1,0,[[2,1],[3,2.5]]]\n[2,null,["x"]]\n',
    "g.jsonl": '{"source":1,"target":"b","weight":2}\n{"source":2,"target":1,"type":"undirected"}\n',
    "labelled.csv": ",a,b,c\na,0,1,2\nb,1,0,0\nc,2,0,0\n",
    "bare.txt": "0 1 1\n1 0 0\n1 0 0\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real skew-symmetric\n% c\n3 3 2\n2 1 1.5\n3 1 -2\n",
    "dense.mtx": "%%MatrixMarket matrix array integer symmetric\n2 2\n1\n0\n3\n",
    "g.gr": "c x\np sp 3 2\na 1 2 7\na 2 3 4\n",
    "g.graph": "% c\n3 2 11\n1 2 5\n2 1 5 3 6\n3 2 6\n",
    "g.gml": 'graph [ directed 1\nnode [ id 0 label "a&#233;" value 1 ]\n'
    "edge [ source 0 target 0 weight 2 ] ]\n",
    "g.graphml": '<graphml><key id="w" attr.name="weight"><default>1</default></key><graph><node id="a"/>\n'
    '<edge source="a" target="a"><data key="w">2</data></edge></graph></graphml>\n',
}
PIECES = [
    *"\n\r\t ,;|:\"'#%[]{}<>&-.0129eé\0\xa0\u0663\x1b",
    "\n\n",
    "nan",
    "1e999",
    "9" * 25,
    "9" * 5000,
    "\\ud800",
    "null",
]
OPTIONS = [{"directed": False}, {"directed": True}, {"header": True}, {"header": False}, {"weight_column": 1}]
OPTIONS += [
    {"delimiter": ","},
    {"encoding": "utf-16"},
    {"source_column": 2},
    *({"format": f} for f in FORMAT_NAMES),
]


def damaged(text, rng):
    data = bytearray(text.encode())
    for _ in range(rng.randrange(1, 5)):
        at = rng.randrange(len(data) + 1)
        start = rng.randrange(len(data) + 1)
        pieces = [rng.choice(PIECES).encode()] * 3 + [b"", rng.randbytes(1), data[start : start + 20]]
        data[at : at + rng.choice([0, 0, 1, 1, 1, 3, 10, 1000])] = rng.choice(pieces)
    return bytes(data)


def fault_in(path, options):
    try:
        data = bsp.read_graph(path, **options)._data
    except bsp.InputError as error:
        return None if str(error).isprintable() and len(str(error)) < 1000 else f"the message {error}"
    ids, ends = data.ids.labels.tolist(), np.concatenate((data.sources, data.targets))
    sound = ids == sorted(set(ids)) and ends.dtype == np.int32 and np.all((ends >= 0) & (ends < len(ids)))
    if data.weights is not None:
        sound = sound and len(data.weights) == len(data.sources) and not np.isnan(data.weights).any()
    return None if sound and "" not in ids else f"the graph {data}"


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_graph(save, caplog, name):
    for seed in range(ROUNDS):
        rng = random.Random(f"{name} {seed}")
        content, options = damaged(SAMPLES[name], rng), rng.choice(OPTIONS) if seed % 3 == 0 else {}
        assert fault_in(save(content, name), options) is None, (content, options)
    assert all(message.isprintable() for message in caplog.messages)


@pytest.mark.parametrize("text", ["id,a,b\n1,2.5,true\nx,,false\n", "1 2\nx 3\n", '{"vertex":1,"rank":2}\n'])
def test_a_damaged_vertex_file(save, text):
    graph = save("1 2\n")
    for seed in range(ROUNDS):
        content = damaged(text, random.Random(seed))
        assert fault_in(graph, {"vertices": save(content, "v")}) is None, content
