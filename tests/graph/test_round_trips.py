"""Random graphs, written by other libraries where one can, are read back as they were."""

import json
import random

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.io
import scipy.sparse

import bsp
from tests.graph.contents import bag, edges, vertices

SEEDS = range(12)
WORDS = ["Köln", "NA", "null", "007", "7", "東京", "😀", "a-b", "x.y", "o'k"]
AWKWARD = [*WORDS, "a,b", 'say "hi"', "New York", "a;b", "#tag", "%p", "a\tb", " pad ", "a\nb", "<&>", "=1+1"]


def random_graph(seed, names=WORDS, directed=True, simple=False):
    rng = random.Random(seed)
    pool = [names, list(range(9)), [rng.randrange(-(2**62), 2**62) for _ in range(9)]][seed % 3]
    graph = [[nx.MultiGraph, nx.MultiDiGraph], [nx.Graph, nx.DiGraph]][simple][directed]()
    graph.add_nodes_from(pool)
    for _ in range(rng.randrange(15, 40)):
        graph.add_edge(
            rng.choice(pool), rng.choice(pool), weight=rng.uniform(-1, 1) * 10 ** rng.randrange(-9, 9)
        )
    return graph


def assert_same(found, graph, weighted=True, isolated=False):
    expected = graph.edges(data="weight") if weighted else graph.edges()
    assert found.directed == graph.is_directed()
    assert bag(edges(found), found.directed) == bag(expected, found.directed)
    assert vertices(found) == sorted(node for node in graph if isolated or graph.degree(node))


def frame(graph):
    return nx.to_pandas_edgelist(graph)


TABLE_WRITERS = {
    "pandas csv": lambda g, path: frame(g).to_csv(path),
    "pandas tsv": lambda g, path: frame(g).to_csv(path, sep="\t", index=False, encoding="utf-16"),
    "pandas german": lambda g, path: frame(g).to_csv(path, sep=";", decimal=",", index=False),
    "pandas parquet": lambda g, path: frame(g).to_parquet(path),
    "pandas feather": lambda g, path: frame(g).to_feather(path),
    "polars csv": lambda g, path: pl.from_pandas(frame(g)).write_csv(path),
    "polars parquet": lambda g, path: pl.from_pandas(frame(g)).write_parquet(path),
    "polars stream": lambda g, path: pl.from_pandas(frame(g)).write_ipc_stream(path),
    "polars json lines": lambda g, path: pl.from_pandas(frame(g)).write_ndjson(path),
}


@pytest.mark.parametrize("writer", TABLE_WRITERS)
def test_tables(tmp_path, writer):
    for seed in SEEDS:
        # These writers do not quote the blanks around a name.
        graph = random_graph(seed, [name for name in AWKWARD if name == name.strip()])
        TABLE_WRITERS[writer](graph, tmp_path / "g")
        assert_same(bsp.read_graph(tmp_path / "g"), graph)


@pytest.mark.parametrize("writer", [nx.write_edgelist, nx.write_weighted_edgelist])
@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_networkx_edge_lists(tmp_path, writer, delimiter):
    for seed in SEEDS:
        writer(graph := random_graph(seed), tmp_path / "g", delimiter=delimiter)
        assert_same(bsp.read_graph(tmp_path / "g"), graph)


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml])
@pytest.mark.parametrize("directed", [True, False])
def test_gml_and_graphml(tmp_path, writer, directed):
    for seed in SEEDS:
        writer(graph := random_graph(seed, AWKWARD, directed), tmp_path / "g")
        assert_same(bsp.read_graph(tmp_path / "g"), graph, isolated=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_adjacency_lists(tmp_path, read, seed):
    graph = random_graph(seed)
    nx.write_adjlist(graph, tmp_path / "g.adjlist")
    assert_same(bsp.read_graph(tmp_path / "g.adjlist"), graph, weighted=False, isolated=True)
    colons = "".join(f"{v}: {', '.join(str(t) for _, t in graph.edges(v))}\n" for v in graph)
    assert_same(read(colons), graph, weighted=False, isolated=True)
    giraph = [[v, 0, [[t, w] for _, t, w in graph.edges(v, data="weight")]] for v in graph]
    assert_same(read("\n".join(map(json.dumps, giraph))), graph, isolated=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_matrices_as_text(tmp_path, seed):
    graph = random_graph(seed, simple=True)
    nx.to_pandas_adjacency(graph).to_csv(tmp_path / "labelled.csv")
    assert_same(bsp.read_graph(tmp_path / "labelled.csv"), graph, isolated=True)
    np.savetxt(tmp_path / "bare.txt", nx.to_numpy_array(graph))
    assert_same(
        bsp.read_graph(tmp_path / "bare.txt"), nx.convert_node_labels_to_integers(graph), isolated=True
    )


@pytest.mark.parametrize(
    "write",
    [
        nx.write_gml,
        nx.write_graphml,
        nx.write_adjlist,
        lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
    ],
    ids=["gml", "graphml", "adjacency", "matrix"],
)
@pytest.mark.parametrize("twin", ["1.0", "1e+00"])
def test_listed_vertices_that_spell_one_number_stay_apart(tmp_path, write, twin):
    path = tmp_path / ("g.adjlist" if write is nx.write_adjlist else "g")
    write(graph := nx.DiGraph([("1", twin), (twin, "2"), ("2", "3")]), path)
    assert_same(bsp.read_graph(path), graph, weighted=False)
    write(nx.DiGraph([(twin, "2"), ("2", "3"), ("3", "4")]), path)
    assert vertices(bsp.read_graph(path)) == [1, 2, 3, 4]


def test_an_edge_list_says_that_it_took_two_spellings_for_one_id(read, caplog):
    assert edges(read("source,target\n1,2.0\n2,3.0\n")) == [(1, 2), (2, 3)]
    assert "for one integer" in caplog.text


def test_numpy_floats_are_integer_ids(tmp_path):
    graph = random_graph(1)
    np.savetxt(tmp_path / "g", list(graph.edges(data="weight")), header="source target weight")
    assert_same(bsp.read_graph(tmp_path / "g"), graph)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("dtype", [float, int])
def test_matrix_market(tmp_path, symmetry, layout, dtype):
    for seed in SEEDS:
        matrix = np.random.default_rng(seed).integers(-2, 3, (seed + 1, seed + 1)).astype(dtype)
        matrix += {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * matrix.T
        scipy.io.mmwrite(tmp_path / "g.mtx", layout(matrix), symmetry=symmetry)
        expected = nx.from_numpy_array(
            matrix, create_using=nx.Graph if symmetry == "symmetric" else nx.DiGraph
        )
        assert_same(
            bsp.read_graph(tmp_path / "g.mtx"), nx.relabel_nodes(expected, lambda v: v + 1), isolated=True
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_dimacs_metis_and_konect(read, seed):
    graph = nx.convert_node_labels_to_integers(random_graph(seed), first_label=1)
    n, m = len(graph), graph.number_of_edges()
    arcs = [f"{u} {v} {w}\n" for u, v, w in graph.edges(data="weight")]
    assert_same(
        read(f"c made up\np sp {n} {m}\n" + "".join("a " + arc for arc in arcs)), graph, isolated=True
    )
    assert_same(read(f"% asym signed\n% {m} {n} {n}\n" + "".join(arcs)), graph, isolated=True)

    graph = nx.Graph((u, v, {"weight": 1 + u * v}) for u, v in graph.edges() if u != v)
    graph.add_nodes_from(range(1, n + 1))
    lines = [" ".join(f"{v} {w}" for _, v, w in graph.edges(u, data="weight")) for u in range(1, n + 1)]
    assert_same(read("\n".join([f"{n} {graph.number_of_edges()} 001", *lines])), graph, isolated=True)


@pytest.mark.parametrize("extension", [".csv", ".tsv", ".parquet", ".jsonl", ".txt"])
@pytest.mark.parametrize("directed", [True, False])
def test_what_bsp_writes(tmp_path, extension, directed):
    for seed in SEEDS:
        graph = random_graph(seed, AWKWARD, directed)
        bsp.Graph.from_networkx(graph).write(tmp_path / f"g{extension}", raw_names=True)
        assert_same(bsp.read_graph(tmp_path / f"g{extension}"), graph)


@pytest.mark.parametrize("seed", SEEDS)
def test_graphs_in_memory(seed):
    graph = random_graph(seed, AWKWARD, directed=seed % 2 == 0)
    assert_same(bsp.Graph.from_networkx(graph), graph, isolated=True)
    options = {"vertices": list(graph), "directed": graph.is_directed()}
    table = frame(graph)
    for variant in (table, table.astype({"source": "category", "target": object}), table.convert_dtypes()):
        assert_same(bsp.Graph.from_pandas(variant, **options), graph, isolated=True)
    assert_same(bsp.Graph.from_arrow(pl.from_pandas(table), **options), graph, isolated=True)
    simple = nx.convert_node_labels_to_integers(random_graph(seed, directed=seed % 2 == 0, simple=True))
    found = bsp.Graph.from_scipy(
        scipy.sparse.csr_array(nx.to_numpy_array(simple)), directed=simple.is_directed()
    )
    assert_same(found, simple, isolated=True)


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical, pl.Enum(["b", "a", "a name of over 12 bytes"])])
def test_each_kind_of_polars_text_gives_names(tmp_path, dtype):
    rows = [("a", "b"), ("b", "a name of over 12 bytes")]
    table = pl.DataFrame(rows, {"source": dtype, "target": dtype}, orient="row")
    assert edges(bsp.Graph.from_arrow(table)) == rows
    for write in (table.write_ipc, table.write_ipc_stream, table.write_parquet):
        write(tmp_path / "g")
        assert edges(bsp.read_graph(tmp_path / "g")) == rows


def test_a_crosstab_is_a_matrix_of_the_same_vertices(tmp_path):
    pd.crosstab(np.array(["a", "a", "b"]), np.array(["b", "b", "c"])).rename_axis(None).to_csv(
        tmp_path / "g.csv"
    )
    assert edges(bsp.read_graph(tmp_path / "g.csv")) == [("a", "b", 2), ("b", "c", 1)]
