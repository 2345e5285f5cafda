"""bsp in a real Jupyter kernel."""

import textwrap
import xml.etree.ElementTree as ElementTree

import nbformat
import pytest
from nbclient import NotebookClient

import bsp
from vertex_programs import ShortestPathTree

pytestmark = pytest.mark.slow

MARKUP = "</td><img src=x onerror=alert(1)>"
CELLS = {
    "graph": f"""
        import threading
        import bsp

        cluster = bsp.LocalCluster(2)
        graph = bsp.Graph.from_edges([{MARKUP!r}, "a"], ["a", "b"], [0.5, 2])
        graph
    """,
    "compiled": """
        class Hops(bsp.VertexProgram[int, int]):
            combiner = bsp.MAX

            def compute(self, vertex, messages):
                vertex.value = max(messages, default=0)
                vertex.send_to_neighbors(vertex.value + 1)
                vertex.vote_to_halt()

        bsp.run(Hops(), graph, cluster=cluster, compile=True)
    """,
    "print": """
        class Greet(bsp.VertexProgram[int, int]):
            def compute(self, vertex, messages):
                print("hello from", vertex.id)
                vertex.vote_to_halt()

        bsp.run(Greet(), graph, cluster=cluster, progress=False);
    """,
    "error": """
        class Broken(bsp.VertexProgram[float, float]):
            def compute(self, vertex, messages):
                vertex.value = 1 / vertex.degree
                vertex.vote_to_halt()

        bsp.run(Broken(), graph, cluster=cluster, compile=True)
    """,
    "progress": """
        shown = threading.Event()
        publish = get_ipython().display_pub.publish

        def noting(data, **options):
            publish(data, **options)
            if "superstep" in data["text/plain"]:
                shown.set()

        get_ipython().display_pub.publish = noting
        bsp.run(Hops(), graph, cluster=cluster, on_superstep=lambda stats: shown.wait(10))
        shown.is_set()
    """,
    "close": "cluster.close()",
}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    cells = [nbformat.v4.new_code_cell(textwrap.dedent(source)) for source in CELLS.values()]
    notebook = nbformat.v4.new_notebook(cells=cells)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(folder))
        NotebookClient(notebook, timeout=80, allow_errors=True).execute(cwd=folder)
    return {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}


def lasting(outputs):
    """All but an emptied progress display, which a slow cell has."""
    return [output for output in outputs if output.get("data") != {"text/plain": ""}]


def table_in(markup):
    root = ElementTree.fromstring(markup.replace("<br>", "\n"))
    return [[cell.text for cell in row] for row in root.iter("tr")]


def test_a_graph_shows_its_edges_with_names_as_text(outputs):
    (output,) = outputs["graph"]
    assert output.data["text/plain"] == "<bsp.Graph: 3 vertices, 2 edges, directed, weighted>"
    assert table_in(output.data["text/html"]) == [
        ["source", "target", "weight"],
        [MARKUP, "a", "0.5"],
        ["a", "b", "2"],
    ]


def test_a_program_from_a_cell_runs_compiled_on_two_workers(outputs):
    (output,) = lasting(outputs["compiled"])
    assert output.data["text/plain"] == (
        f"<bsp.Result: value of 3 vertices after 3 supersteps, compiled {{{MARKUP}: 0, a: 1, b: 2}}>"
    )
    assert table_in(output.data["text/html"]) == [["vertex", "value"], [MARKUP, "0"], ["a", "1"], ["b", "2"]]


def test_what_compute_prints_is_in_its_cell(outputs):
    printed = "".join(output.text for output in outputs["print"])
    assert sorted(printed.splitlines()) == ["hello from 0", "hello from 1", "hello from 2"]


def test_an_error_quotes_the_line_of_the_cell(outputs):
    (error,) = lasting(outputs["error"])
    assert error.ename == "ProgramError"
    for part in ("vertex.value = 1 / vertex.degree", "ZeroDivisionError", "'b'", "superstep 0"):
        assert part in error.evalue


def test_progress_is_shown_and_leaves_nothing_behind(outputs):
    assert [output.data for output in outputs["progress"]] == [{"text/plain": ""}, {"text/plain": "True"}]
    assert outputs["close"] == []


def test_long_results_are_cut_and_large_ids_stay_exact():
    ids = [2**62 + each for each in range(13)]
    graph = bsp.Graph.from_edges(ids[:-1], ids[1:])
    result = bsp.run(ShortestPathTree(source=ids[0]), graph)
    table = table_in(result._repr_html_())
    assert (len(table), table[2]) == (11, [str(ids[1]), "1", str(ids[0])])
    assert "The first 10 of 13 vertices." in result._repr_html_()
    assert "The first 10 of 12 edges." in graph._repr_html_()
    assert repr(result).endswith(f"{ids[2]}: (distance=2, parent={ids[1]}), ...}}>")
