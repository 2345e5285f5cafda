import enum
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse

from bsp import Graph, InputError
from tests.graph.contents import bag, edges, values, vertices


class Place(NamedTuple):
    x: float
    visited: bool


def test_an_empty_graph_can_be_made_written_and_read(tmp_path, read):
    Graph.from_edges([], []).write(tmp_path / "g.csv")
    assert repr(read((tmp_path / "g.csv").read_bytes())) == "<bsp.Graph: 0 vertices, 0 edges, directed>"


def test_the_callers_arrays_are_copied():
    sources, weights, given = np.array([0, 1], np.int32), np.array([1.0, 2.0]), np.array([5, 6])
    graph = Graph.from_edges(sources, sources[::-1], weights, vertices=[0, 1], values=given)
    sources[:] = weights[:] = given[:] = 0
    assert (edges(graph), values(graph)) == ([(0, 1, 1), (1, 0, 2)], {0: 5, 1: 6})


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (np.array([2.0, 1.0]), [1, 2]),
        (np.array([2**64 - 1, 1], np.uint64), ["1", str(2**64 - 1)]),
        (np.array([-128, 127], np.int8), [-128, 127]),
        ([2**53 + 1, 1.0], [1, 2**53 + 1]),
        (["10", "9"], ["10", "9"]),
        ([1, "a"], ["1", "a"]),
        (pa.chunked_array([["x", "b"], [], ["a"]])[1:], ["a", "b"]),
        (pa.array([5, 3, 4])[1:], [3, 4]),
    ],
)
def test_ids_of_any_container_are_exact(ids, expected):
    assert vertices(Graph.from_edges(ids, ids)) == expected


def test_new_values_share_the_edges():
    graph = Graph.from_edges(["a"], ["b"], [2])
    valued = graph.with_values({"b": Place(1.5, True)})
    assert all(
        getattr(valued._data, name) is getattr(graph._data, name) for name in ("ids", "sources", "weights")
    )
    assert list(valued._data.values.columns) == ["x", "visited"]
    assert values(valued) == {"b": (1.5, True)}
    assert values(graph.with_values({"a": [1, 2], "b": [3, 4]})) == {"a": [1, 2], "b": [3, 4]}
    assert values(graph.with_values({"a": 2**60 + 1, "b": 0.5})) == {"a": 2**60 + 1, "b": 0.5}


def test_frames_find_their_columns_as_files_do():
    frame = pd.DataFrame({"km": [3], "To": ["b"], "From": ["a"], "Type": ["Undirected"]})
    assert edges(Graph.from_pandas(frame)) == [("a", "b", 3)]
    assert not Graph.from_pandas(frame).directed
    assert edges(
        Graph.from_pandas(frame, source_column="To", target_column="From", weight_column="none")
    ) == [("b", "a")]
    assert edges(Graph.from_pandas(pd.DataFrame([[7, 8]]), source_column=1, target_column=0)) == [(8, 7)]


def test_other_networkx_nodes_are_named_by_their_text():
    assert edges(Graph.from_networkx(nx.grid_2d_graph(1, 2))) == [("(0, 0)", "(0, 1)")]


def test_a_rectangular_matrix_has_two_sides():
    graph = Graph.from_scipy(np.array([[0, 3]]))
    assert (vertices(graph), edges(graph)) == (["L1", "R1", "R2"], [("L1", "R2", 3)])


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("directed", [True, False])
def test_a_sparse_matrix_is_what_its_dense_form_is(seed, directed):
    rng = np.random.default_rng(seed)
    rows, columns, weights = rng.integers(0, 6, 20), rng.integers(0, 6, 20), rng.integers(1, 9, 20)
    if seed % 2:
        rows, columns, weights = np.append(rows, columns), np.append(columns, rows), np.tile(weights, 2)
    coo = sparse.coo_array((weights, (rows, columns)), (6, 6))
    order = np.argsort(rows, kind="stable")
    repeating = weights[order], columns[order], np.searchsorted(rows[order], range(7))
    dense = coo.toarray()
    once = not directed and np.array_equal(dense, dense.T)
    expected = [(u, v, w) for (u, v), w in np.ndenumerate(dense) if w and (u <= v or not once)]
    others = coo.copy().tobsr((2, 2)), coo.copy().todia(), coo.copy().tolil(), coo.copy().todok()
    for matrix in (coo, sparse.coo_matrix(coo), sparse.csr_array(repeating, (6, 6)), *others):
        stored = matrix.nnz
        assert bag(edges(Graph.from_scipy(matrix, directed=directed))) == bag(expected)
        assert matrix.nnz == stored


def test_repeats_are_summed_without_wrapping_and_true_stays_one_edge():
    cells = np.zeros(300, int), np.ones(300, int)
    for dtype, expected in ((np.uint8, (0, 1, 300)), (bool, (0, 1))):
        assert edges(Graph.from_scipy(sparse.coo_array((np.ones(300, dtype), cells), (2, 2)))) == [expected]


def test_a_stored_zero_is_an_undirected_edge_from_either_triangle():
    matrix = sparse.coo_array((np.zeros(3), ([1, 2, 1], [0, 1, 2])), (3, 3))
    assert edges(Graph.from_scipy(matrix, directed=False)) == [(1, 0, 0), (1, 2, 0)]


def test_writing_says_what_an_edge_list_leaves_out(tmp_path, caplog):
    Graph.from_edges([1], [2], values={3: 1}).write(tmp_path / "g.csv")
    assert ["that have none (1)" in caplog.text, "vertex values" in caplog.text] == [True, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Graph.from_edges([1, 2], [3]), "2 sources but 1 targets"),
        (lambda: Graph.from_edges([1, None], [3, 4]), "row 2: the id is missing"),
        (lambda: Graph.from_edges(np.array([2.0**60]), [1]), "too large to be exact"),
        (lambda: Graph.from_edges([1.5], [1]), "1.5"),
        (lambda: Graph.from_edges("ab", "cd"), "sequence"),
        (lambda: Graph.from_edges([1], [2], [np.nan]), "the weight nan"),
        (lambda: Graph.from_edges([1], [2], np.array([1j])), "the weight 1j"),
        (lambda: Graph.from_edges([1], [2], values=[1, 2]), "go with vertices"),
        (lambda: Graph.from_edges([1], [2], vertices=[1, 1], values=[1, 2]), "two values"),
        (lambda: Graph.from_edges([1], [2]).with_values({3: 0}), "3, which is not a vertex"),
        (lambda: Graph.from_pandas(pd.DataFrame({"src": pd.array([1, None]), "dst": 1})), "'src', row 2"),
        (lambda: Graph.from_arrow(pa.table({"src": ["a", None], "dst": [1, 2]})), "'src', row 2"),
        (lambda: Graph.from_networkx(nx.Graph([(1, "1")])), "relabel"),
        (lambda: Graph.from_networkx(nx.Graph([(enum.Enum("Side", "L", type=int).L, "1")])), "relabel"),
        (lambda: Graph.from_networkx(nx.Graph([(1, 2)]), weight="km"), "'km'"),
        (lambda: Graph.from_pandas([]), "not list"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
