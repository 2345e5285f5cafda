"""Workers that read a file for themselves end up with what the master would have read and sent."""

import bz2
import dataclasses
import gzip
import logging
import os
import random
import signal

import pyarrow as pa
import pytest
from pyarrow import feather, parquet

import bsp
from bsp.graph.splits import planning
from bsp.master import running
from bsp.master.loading import scattered, sources
from bsp.master.loading.sources import GraphFile
from bsp.master.options import Options
from bsp.service import protocol
from tests.graph import contents

pytestmark = pytest.mark.sweep


class Describe(bsp.VertexProgram):
    """Leaves at each vertex all that a program can see of the graph."""

    info: str = ""
    direction = "both"

    def for_graph(self, info):
        return Describe(info=repr(info))

    def compute(self, vertex, messages):
        edges = [(edge.target, edge.weight, edge.incoming) for edge in vertex.edges]
        vertex.value = repr((vertex.id, vertex.name, vertex.value, edges, self.info))
        vertex.vote_to_halt()


class Spread(bsp.VertexProgram[float, float]):
    combiner = bsp.SUM
    initial_value = 1.0

    def compute(self, vertex, messages):
        vertex.value += sum(messages) / 7
        for edge in vertex.edges if vertex.superstep < 5 else ():
            vertex.send(edge, vertex.value * edge.weight / 3)
        vertex.vote_to_halt()


@pytest.fixture(autouse=True)
def split_small_files(monkeypatch):
    monkeypatch.setattr(scattered, "WORTH_SPLITTING_BYTES", 1)


@pytest.fixture
def master_reads(monkeypatch):
    """The paths that the master has read for itself."""
    paths, read = [], GraphFile.read
    monkeypatch.setattr(GraphFile, "read", lambda file: paths.append(file.path) or read(file))
    return paths


def describe(graph, cluster, **options):
    graph = graph if isinstance(graph, bsp.Graph) else GraphFile(str(graph), options)
    return running.execute(Describe(), graph, cluster, Options(compile=False))


@pytest.fixture
def agree(on, caplog, master_reads):
    """Check graph and notes against `read_graph`. `reason` is why the master is expected to read."""

    def agree(path, workers, reason=None, **options):
        caplog.clear()
        with caplog.at_level(logging.WARNING, "bsp"):
            graph = bsp.read_graph(path, **options)
            expected_notes = caplog.messages
            caplog.clear()
            result = describe(path, on(workers)["cluster"], **options)
        notes = caplog.messages
        if reason:
            assert f"the master reads all of it and sends it, as {reason}" in notes.pop(0)
        assert master_reads == [str(path)] * bool(reason)
        assert result.to_dict() == describe(graph, on(workers)["cluster"]).to_dict()
        assert sorted(notes) == sorted(expected_notes)
        assert contents.edges(result.graph) == contents.edges(graph)
        assert contents.vertices(result.graph) == contents.vertices(graph)
        master_reads.clear()

    return agree


def random_rows(rng, count):
    spell = rng.choice(
        [
            str,
            lambda n: str((n - 20) * 10**15),
            lambda n: f"é{n}" if n % 2 else f"V{n}",
            lambda n: rng.choice([str(n), f"{n}.0"]),
        ]
    )
    rows = [[spell(rng.randrange(40)), spell(rng.randrange(40))] for _ in range(count)]
    if rng.random() < 0.4:
        rng.choice(rows)[rng.randrange(2)] = rng.choice(["007", "NA", "3.0", str(2**64), str(2**63 - 1)])
    return rows


def random_text(rng):
    """Return the opening lines of an edge list, its other lines, and the options to read it with."""
    rows, delimiter = random_rows(rng, rng.choice([4, 60, 500])), rng.choice(" \t,;")
    names = ["source", "target"]
    if rng.random() < 0.6:
        names.append("weight")
        mark = "," if delimiter == ";" else "."
        rows = [[*row, f"{rng.randrange(-5, 99)}{mark}5"] for row in rows]
    opening = rng.choice(
        [
            [],
            [delimiter.join(names)],
            ["My graph", "", delimiter.join(names)],
            ["# Undirected graph", f"# Nodes: 40 Edges: {len(rows) - rng.randrange(2)}"],
            ["% bip unweighted", f"% {len(rows)} 45 50"],
            ["% sym unweighted", f"% {len(rows)} 45 45"],
            ["# a long comment"] * 400,
        ]
    )
    lines = [delimiter.join(row) for row in rows]
    for _ in range(rng.randrange(6)):
        lines.insert(
            rng.randrange(1, len(lines)), rng.choice(["", "# a remark", *opening[-1:] * (len(opening) % 2)])
        )
    return opening, lines, {"directed": rng.choice([None, None, True, False])}


def as_saved(rng, lines):
    end = rng.choice(["\n", "\r\n", "\r"])
    return (rng.choice(["", "\ufeff"]) + end.join(lines) + rng.choice([end, ""])).encode()


def write(path, lines, encoding="utf-8"):
    path.write_text("".join(line + "\n" for line in lines), encoding=encoding)
    return path


def ring(count=300):
    return [f"{n} {(n * 7 + 1) % count} {n % 9 + 1}" for n in range(count)]


@pytest.mark.parametrize("seed", range(90))
def test_byte_ranges_give_the_graph_of_the_whole_file(seed, tmp_path, agree):
    rng = random.Random(seed)
    opening, lines, options = random_text(rng)
    (tmp_path / "graph.txt").write_bytes(as_saved(rng, opening + lines))
    if rng.random() < 0.3:
        listed = [f"{n},{n / 2}" for n in range(35, 60)] + rng.choice([[], ["lonely,1"]])
        options["vertices"] = str(write(tmp_path / "vertices.csv", ["id,value", *listed]))
    agree(tmp_path / "graph.txt", seed % 3 + 1, **options)


@pytest.mark.parametrize("seed", range(30))
def test_part_files_give_the_graph_of_the_whole_folder(seed, tmp_path, agree):
    rng = random.Random(seed)
    opening, lines, options = random_text(rng)
    cuts = [0, *sorted(rng.randrange(3, len(lines) + 1) for _ in range(rng.choice([1, 2, 6]))), len(lines)]
    (tmp_path / "_SUCCESS").touch()
    (tmp_path / "part-0.txt").touch()
    for part in range(1, len(cuts)):
        above = opening if part == 1 or len(opening) == 1 else []
        extension, pack = rng.choice([("", bytes), (".gz", gzip.compress), (".bz2", bz2.compress)])
        content = as_saved(rng, above + lines[cuts[part - 1] : cuts[part]])
        (tmp_path / f"part-{part}.txt{extension}").write_bytes(pack(content))
    agree(tmp_path, seed % 3 + 1, **options)


@pytest.mark.parametrize("seed", range(18))
def test_row_groups_give_the_graph_of_the_whole_table(seed, tmp_path, agree):
    rng = random.Random(seed)
    spell = rng.choice([int, float, str, "é{}".format])
    table = {name: [spell(rng.randrange(40)) for _ in range(300)] for name in ("dst", "src")}
    table |= rng.choice([{}, {"price": [rng.random() for _ in range(300)]}])
    # Only the first rows say whether such a column gives the direction.
    table |= rng.choice([{}, {"type": ["Undirected"] * 300}, {"type": ["road"] * 90 + ["Undirected"] * 210}])
    cuts = rng.choice([[0, 300], [0, 120, 300], [0, 0, 5, 5, 200, 300]]) if "type" not in table else [0, 300]
    for part in range(1, len(cuts)):
        rows = pa.table(table)[cuts[part - 1] : cuts[part]]
        parquet.write_table(rows, tmp_path / f"part-{part}.parquet", row_group_size=rng.choice([7, 100, 160]))
    agree(tmp_path if len(cuts) > 2 else tmp_path / "part-1.parquet", seed % 3 + 1)


@pytest.mark.parametrize("seed", range(12))
def test_a_cut_inside_a_quoted_cell_moves_to_the_start_of_its_row(seed, tmp_path, agree):
    rng = random.Random(seed)
    # Read from their middle, these cells are rows, bad rows, and the starts of other cells.
    cells = ['"' + "x,y\n" * rng.randrange(1, 60) + end for end in ('z"', '"', '""w"', 'a,b,c"')]
    lines = [f"{rng.choice(cells)},v{rng.randrange(9)}" for _ in range(rng.choice([2, 20]))]
    path = write(tmp_path / "graph.csv", ["source,target", *(f"v{n},v{n + 1}" for n in range(5)), *lines])
    agree(path, seed % 2 + 2, delimiter=",")


def test_large_stretches_are_parsed_in_bulk_to_the_same_bits(tmp_path, on, master_reads, monkeypatch):
    monkeypatch.setattr(sources, "_SAMPLED_EDGES", 1000)
    rng = random.Random(0)
    path = write(
        tmp_path / "graph.txt",
        (
            f"vertex-number-{int(rng.random() ** 3 * 500)} v{rng.randrange(500)} {n % 7}.1"
            for n in range(20_000)
        ),
    )
    ours, theirs = (
        bsp.run(Spread(), graph, partition="range", compile=False, **on(2))
        for graph in (path, bsp.read_graph(path))
    )
    assert not master_reads
    assert ours.to_dict() == theirs.to_dict()
    assert ours._account.balance() == theirs._account.balance()


def test_weights_that_only_some_splits_have_are_one_elsewhere(tmp_path, agree):
    lines = [f"{n} {n + 1} {{}}" for n in range(50)]
    agree(write(tmp_path / "none.edgelist", lines), 3)
    agree(write(tmp_path / "late.edgelist", [*lines, "1 2 {'weight': 2.5}"]), 3)


def test_a_later_part_may_order_its_columns_otherwise(tmp_path, agree):
    write(tmp_path / "part-1.csv", ["source,target,weight", *(row.replace(" ", ",") for row in ring(20))])
    write(tmp_path / "part-2.csv", ["weight,target,source", *(row.replace(" ", ",") for row in ring(200))])
    agree(tmp_path, 3)


def test_nodes_without_edges_in_any_split_are_vertices(tmp_path, agree):
    nodes, edges = [f"{n},:City,,," for n in range(60)], [f",,{n},{n + 1},ROAD" for n in range(30)]
    agree(write(tmp_path / "apoc.csv", ["_id,_labels,_start,_end,_type", *nodes, *edges]), 3)


def test_a_named_code_page_is_split(tmp_path, agree):
    path = write(tmp_path / "graph.txt", [f"Москва{n} Тверь" for n in range(50)], "cp1251")
    agree(path, 3, encoding="cp1251")


def test_a_relative_path_starts_where_the_master_is_now(tmp_path, on, agree, monkeypatch):
    on(2)
    monkeypatch.chdir(tmp_path)
    agree(write(tmp_path / "graph.txt", ["a b", "c d", "e f"]).name, 2)


def refusals(path, cluster):
    messages = []
    for read in (lambda: describe(path, cluster), lambda: bsp.read_graph(path)):
        with pytest.raises(bsp.InputError) as caught:
            read()
        messages.append(str(caught.value))
    return messages


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("bad", ["1,2,heavy", "1", ",2,3", '"1,2,3'])
@pytest.mark.parametrize("line", [330, 500, 880])
def test_the_first_bad_line_is_reported_with_its_true_number(line, bad, end, tmp_path, on, master_reads):
    lines = ["# a remark", "source,target,weight", *(row.replace(" ", ",") for row in ring(900))]
    lines[line - 1], lines[-1] = bad, "4,5,later"
    (tmp_path / "graph.csv").write_bytes(end.join(lines).encode())
    ours, theirs = refusals(tmp_path / "graph.csv", on(3)["cluster"])
    assert ours == theirs
    assert f"line {line}:" in ours
    assert not master_reads


def test_a_bad_row_of_parquet_is_reported_with_its_true_number(tmp_path, on):
    table = pa.table({"source": [*range(80), None, 1], "target": range(82)})
    parquet.write_table(table, tmp_path / "graph.parquet", row_group_size=10)
    ours, theirs = refusals(tmp_path / "graph.parquet", on(3)["cluster"])
    assert ours == theirs
    assert "row 81: the id is missing" in ours


def test_a_header_that_promises_more_is_held_against_all_splits(tmp_path, on):
    path = write(tmp_path / "graph.txt", ["# Nodes: 300 Edges: 301", *ring()])
    ours, theirs = refusals(path, on(3)["cluster"])
    assert ours == theirs
    assert "promises 301 edges, but the file has 300" in ours


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (gzip.compress(b"1 2\n2 3\n"), "one gzip file cannot be split"),
        ("1 2\n2 3\n".encode("utf-16"), "its encoding cannot be split"),
        ("Köln Zürich\nBern Genève\n".encode("cp1252") * 9, "it is not UTF-8"),
        (b"p sp 3 2\na 1 2 5\na 2 3 6\n", "the dimacs format cannot be split"),
        (b"Source,Target,Type\n1,2,Directed\n2,3,Undirected\n", "it mixes directed and undirected edges"),
    ],
    ids=["gzip", "utf-16", "code page", "dimacs", "mixed"],
)
def test_the_master_reads_what_cannot_be_split_and_says_why(content, reason, tmp_path, agree):
    (tmp_path / "graph").write_bytes(content)
    agree(tmp_path / "graph", 2, reason)


def test_arrow_parts_are_not_taken_for_row_groups(tmp_path, agree):
    for part in range(3):
        feather.write_feather(pa.table({"source": [part], "target": [9]}), tmp_path / f"part-{part}.arrow")
    agree(tmp_path, 2, "the arrow format cannot be split", format="parquet")


def test_a_file_descriptor_is_read_by_the_master(tmp_path, on, master_reads, caplog):
    with write(tmp_path / "graph.txt", ring()).open() as file:
        assert len(describe(f"/dev/fd/{file.fileno()}", on(2)["cluster"])) == 300
    assert (len(master_reads), caplog.messages) == (1, [])


def test_workers_do_not_keep_a_graph_that_no_run_can_use_again(tmp_path, on):
    cluster = on(2)["cluster"]
    _, before = cluster._pool.graphs.make_room()
    result = describe(write(tmp_path / "graph.txt", ring()), cluster)
    assert set(cluster._pool.graphs.make_room()[1]) <= set(before)
    assert len(result) == 300


def test_the_master_reads_a_small_file_without_a_word(tmp_path, on, monkeypatch, master_reads, caplog):
    monkeypatch.setattr(scattered, "WORTH_SPLITTING_BYTES", 1 << 20)
    path = write(tmp_path / "graph.txt", ring())
    describe(path, on(2)["cluster"])
    assert (master_reads, caplog.messages) == ([str(path)], [])


@pytest.mark.parametrize(
    ("copy", "reason"),
    [
        (lambda content: content, None),
        (lambda content: None, "a worker cannot read"),
        (lambda content: content + b"7 8\n", "a worker sees other content"),
        (lambda content: content.replace(b"1 2\n", b"2 1\n"), "a worker sees other content"),
    ],
    ids=["faithful", "missing", "longer", "changed in the middle"],
)
def test_a_copy_on_another_host_is_read_only_if_it_is_faithful(
    copy, reason, tmp_path, on, agree, monkeypatch
):
    padding = (b"# " + b"-" * 1000 + b"\n") * 70
    content = b"5 6\n" + padding + b"1 2\n" + padding + b"3 4\n"
    (tmp_path / "graph.txt").write_bytes(content)
    os.utime(tmp_path / "graph.txt", (1, 1))
    (tmp_path / "host").mkdir()
    if copy(content):
        (tmp_path / "host" / "graph.txt").write_bytes(copy(content))
    cluster, call = on(2)["cluster"], on(2)["cluster"]._pool.call

    def on_other_host(commands):
        *others, last = commands
        if isinstance(last, protocol.Read):
            last = protocol.Read(dataclasses.replace(last.split, folder=str(tmp_path / "host")))
        return call([*others, last])

    monkeypatch.setattr(cluster._pool, "call", on_other_host)
    monkeypatch.chdir(tmp_path)
    agree("graph.txt", 2, reason)


@pytest.mark.slow
def test_a_worker_lost_at_any_step_has_its_split_read_again(tmp_path, on, master_reads, monkeypatch):
    path = write(tmp_path / "graph.txt", ["# Undirected graph", *ring()])
    expected = bsp.run(Spread(), bsp.read_graph(path), compile=False, **on(2))
    moments = [protocol.Read, protocol.Renumber, protocol.Load]
    with bsp.LocalCluster(2) as cluster:
        call, kills = cluster._pool.call, []

        def kill():
            kills.append(cluster.worker_pids[len(kills) % 2])
            os.kill(kills[-1], signal.SIGKILL)

        def call_and_kill(commands):
            commands = list(commands)
            if moments and isinstance(commands[0], moments[0]):
                moments.pop(0)
                kill()
            return call(commands)

        def on_superstep(stats):
            if stats.superstep == 2 and len(kills) == 3:
                kill()

        monkeypatch.setattr(cluster._pool, "call", call_and_kill)
        result = bsp.run(Spread(), path, cluster=cluster, compile=False, on_superstep=on_superstep)
    assert len(set(kills)) == 4
    assert not master_reads
    assert result.to_dict() == expected.to_dict()


def test_a_file_that_changes_is_not_mixed_into_a_recovery(tmp_path):
    path = write(tmp_path / "graph.txt", ring())
    with bsp.LocalCluster(1) as cluster:

        def change_and_kill(_):
            write(path, reversed(ring()))
            os.kill(cluster.worker_pids[0], signal.SIGKILL)

        with pytest.raises(bsp.InputError, match=r"graph\.txt has changed"):
            bsp.run(Spread(), path, cluster=cluster, compile=False, on_superstep=change_and_kill)


def test_the_graph_of_a_result_is_never_that_of_a_newer_file(tmp_path, on):
    result = describe(write(tmp_path / "graph.txt", ring()), on(2)["cluster"])
    write(tmp_path / "graph.txt", ring(200))
    with pytest.raises(bsp.InputError, match="has changed"):
        _ = result.graph


@pytest.mark.parametrize("order", [1, -1], ids=["workers first", "master first"])
def test_a_checkpoint_resumes_whoever_reads_the_graph(order, tmp_path, on):
    path = write(tmp_path / "graph.txt", [*ring(), "0 name 1"])
    first, second = [path, bsp.read_graph(path)][::order]
    options = {"compile": False, "checkpoint_dir": tmp_path / "saved", "checkpoint_every": 2, **on(2)}
    with pytest.warns(RuntimeWarning, match="did not converge"):
        bsp.run(Spread(), first, max_supersteps=3, **options)
    seen = []
    result = bsp.run(Spread(), second, resume=True, on_superstep=seen.append, **options)
    assert seen[0].superstep >= 2
    assert result.to_dict() == bsp.run(Spread(), first, compile=False, **on(2)).to_dict()


def test_the_number_of_workers_is_chosen_without_reading_the_file(tmp_path, monkeypatch, master_reads):
    path = write(tmp_path / "graph.txt", ring())
    monkeypatch.setattr(running, "cores", lambda: 8)
    edges = planning.SplitPlan(str(path), {}).estimated_edges
    monkeypatch.setattr(running, "_EDGES_PER_WORKER", edges // 2)
    result = bsp.run(Spread(), path, compile=False)
    assert len(result._account.balance().vertices) == 2
    assert not master_reads
