import json
import os
import random
import resource
import shutil
import signal
from pathlib import Path

import pytest

import bsp
from bsp.graph import generators
from bsp.master.checkpoints import folder
from tests import chaos, textbook
from tests.fixtures import ledger
from tests.master.test_recovery import summary
from tests.processes import command, gone, script

pytestmark = pytest.mark.sweep

GRAPH = generators.rmat(6)


class Interrupted(Exception):
    pass


def interrupt(program, graph, folder, after, every=2, **options):
    def stop(stats):
        if stats.superstep == after:
            raise Interrupted

    with pytest.raises(Interrupted):
        bsp.run(program, graph, checkpoint_dir=folder, checkpoint_every=every, on_superstep=stop, **options)


def resume(program, graph, folder, **options):
    """Return the result, and the first superstep that ran."""
    seen = []
    result = bsp.run(program, graph, checkpoint_dir=folder, resume=True, on_superstep=seen.append, **options)
    return result, seen[0].superstep if seen else None


def supersteps_in(folder):
    return sorted(int(path.stem[4:]) for path in Path(folder).glob("bsp-0*.json"))


@pytest.mark.slow
@pytest.mark.parametrize("cls", [chaos.Chaos, chaos.SumChaos, chaos.PairChaos])
@pytest.mark.parametrize("seed", range(10))
def test_any_workers_and_tier_resume_what_any_others_left(on, tmp_path, cls, seed):
    rng = random.Random(seed)
    vertices, edges, directed = chaos.random_case(seed + 100)
    program = cls(known=[*vertices, -7, 2**40], mutation=rng.choice([0, 30]))
    program.direction, program.missing_vertex = rng.choice(["out", "both"]), "create"
    graph = chaos.graph_of(vertices, edges, directed)

    def way():
        return {
            "compile": rng.random() < 0.5,
            "partition": rng.choice(["hash", "range"]),
            **on(rng.randrange(4)),
        }

    expected = bsp.run(program, graph, workers=0)
    after = rng.randrange(expected.supersteps)
    interrupt(program, graph, tmp_path, after, every=1, **way())
    result, first = resume(program, graph, tmp_path, **way())
    assert first == (after + 1 if after + 1 < expected.supersteps else None)
    assert summary(result) == summary(expected)


@pytest.mark.parametrize("workers", [0, 3])
def test_the_checkpoint_of_format_1_resumes(on, tmp_path, workers):
    fixtures = Path(ledger.__file__).parent
    shutil.copytree(fixtures / "checkpoint-1", tmp_path / "copy")
    result, first = resume(ledger.Ledger("Bank"), ledger.graph(), tmp_path / "copy", seed=7, **on(workers))
    assert first == 4
    assert summary(result) == summary(bsp.run(ledger.Ledger("Bank"), ledger.graph(), seed=7, workers=0))


@pytest.mark.slow
def test_resume_goes_on_after_the_master_is_killed(tmp_path):
    text = """
        import os, signal
        import vertex_programs
        class Doomed(vertex_programs.PageRank):
            def master_compute(self, master):
                print("before", master.superstep)
                if master.superstep == 9 and os.environ.get("DIE"):
                    os.kill(os.getpid(), signal.SIGKILL)
    """
    GRAPH.write(tmp_path / "g.csv")
    arguments = ["run", script(tmp_path, text), tmp_path / "g.csv", "--iterations", 12, "--workers", 2]
    expected = command(*arguments).stdout
    arguments += ["--checkpoint-dir", tmp_path / "c", "--checkpoint-every", 4]
    assert command(*arguments, env=os.environ | {"DIE": "1"}).returncode == -signal.SIGKILL
    refused = command(*arguments)
    assert refused.returncode == 1
    assert "unfinished run, at superstep 8" in refused.stderr
    resumed = command(*arguments, "--resume")
    assert resumed.stdout == expected
    note = f"note: resuming from superstep 8, in {tmp_path / 'c'}"
    assert resumed.stderr.splitlines()[:2] == [note, "before 8"]


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("pattern", ["*6.json", "*6-*.master", "*6-*.part0001"])
@pytest.mark.parametrize("damage", [flip, lambda path: path.write_bytes(b"")], ids=["flipped", "emptied"])
def test_a_damaged_newest_checkpoint_falls_back_with_a_warning(on, tmp_path, caplog, pattern, damage):
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=6, **on(2))
    assert supersteps_in(tmp_path) == [4, 6]
    damage(*tmp_path.glob(pattern))
    result, first = resume(textbook.PageRank(), GRAPH, tmp_path, **on(2))
    assert (first, result.values.tobytes()) == (
        4,
        bsp.run(textbook.PageRank(), GRAPH, **on(2)).values.tobytes(),
    )
    assert "superstep 6 is damaged" in caplog.text


def test_with_no_sound_checkpoint_resume_says_so_and_deletes_nothing(tmp_path):
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=6)
    for part in tmp_path.glob("*.part0000"):
        part.unlink()
    before = sorted(tmp_path.iterdir())
    with pytest.raises(bsp.CheckpointError, match=r"no checkpoint in .* is sound"):
        resume(textbook.PageRank(), GRAPH, tmp_path)
    assert sorted(tmp_path.iterdir()) == before


def test_a_recovery_that_finds_its_checkpoints_damaged_starts_over(tmp_path):
    with bsp.LocalCluster(2) as cluster:
        pids = cluster.worker_pids

        def sabotage(stats):
            if stats.superstep == 6 and not gone(pids[0]):
                for part in tmp_path.glob("*.part0001"):
                    flip(part)
                os.kill(pids[0], signal.SIGKILL)

        options = {"checkpoint_dir": tmp_path, "checkpoint_every": 2, "on_superstep": sabotage}
        result = bsp.run(textbook.PageRank(), GRAPH, cluster=cluster, **options)
        assert (
            result.values.tobytes() == bsp.run(textbook.PageRank(), GRAPH, cluster=cluster).values.tobytes()
        )


def renamed(base, **members):
    return type("PageRank", (base,), members)()


class IntRank(textbook.PageRank, bsp.VertexProgram[int, float]):
    pass


SMALL = ([1, 2, 3], [2, 3, 1], [1.0, 1.0, 1.0])


@pytest.mark.parametrize(
    ("program", "graph", "seed", "words"),
    [
        (textbook.ShortestPaths(1), SMALL, 0, "the program is PageRank there, and ShortestPaths here"),
        (textbook.PageRank(damping=0.5), SMALL, 0, "the parameter damping is 0.85 there, and 0.5 here"),
        (renamed(IntRank), SMALL, 0, "the value type is float there, and int here"),
        (
            renamed(textbook.PageRank, extra=bsp.Aggregator(bsp.MIN, int)),
            SMALL,
            0,
            "aggregator extra is absent",
        ),
        (textbook.PageRank(), SMALL, 1, "the seed is 0 there"),
        (
            textbook.PageRank(),
            ([1, 2], [2, 3]),
            0,
            "3 directed edges there, and 3 vertices and 2 directed edges",
        ),
        (textbook.PageRank(), ([1, 2, 4], [2, 4, 1]), 0, "graph's ids"),
        (textbook.PageRank(), ([2, 3, 1], [1, 2, 3]), 0, "graph's edges"),
        (textbook.PageRank(), ([1, 2, 3], [2, 3, 1], [1.0, 1.0, 2.0]), 0, "edges and weights"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_by_what_differs(tmp_path, program, graph, seed, words):
    interrupt(textbook.PageRank(), bsp.Graph.from_edges(*SMALL), tmp_path, after=4)
    with pytest.raises(bsp.CheckpointError, match=words):
        resume(program, bsp.Graph.from_edges(*graph), tmp_path, seed=seed)
    assert supersteps_in(tmp_path) == [2, 4]


def test_a_newer_format_is_refused_by_name(tmp_path):
    interrupt(textbook.PageRank(), GRAPH, tmp_path, after=2)
    (manifest,) = tmp_path.glob("*.json")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"format": 2}))
    with pytest.raises(bsp.CheckpointError, match="format 2, which takes a newer bsp"):
        resume(textbook.PageRank(), GRAPH, tmp_path)


def test_a_full_disk_spoils_no_earlier_checkpoint(tmp_path):
    with bsp.LocalCluster(2) as cluster:

        def fill_the_disk(stats):
            if stats.superstep == 4:
                resource.prlimit(cluster.worker_pids[1], resource.RLIMIT_FSIZE, (100, 100))

        options = {"checkpoint_dir": tmp_path, "checkpoint_every": 2, "on_superstep": fill_the_disk}
        with pytest.raises(bsp.CheckpointError, match="cannot write the checkpoint file"):
            bsp.run(textbook.PageRank(), GRAPH, cluster=cluster, **options)
    assert (supersteps_in(tmp_path), len(list(tmp_path.iterdir()))) == ([2, 4], 8)
    assert resume(textbook.PageRank(), GRAPH, tmp_path)[1] == 4


def test_a_finished_run_is_replaced_and_other_files_stay(tmp_path):
    foreign = [tmp_path / name for name in ("notes.txt", "bsp-results.json", "bsp-0000000002-mine.part0000")]
    for path in foreign:
        path.write_text("mine")
    bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path, checkpoint_every=5)
    assert supersteps_in(tmp_path) == [15, 20]
    interrupt(textbook.PageRank(damping=0.5), GRAPH, tmp_path, after=2)
    assert [path.read_text() for path in foreign] == ["mine"] * 3
    assert sorted(path.name for path in tmp_path.glob("bsp-00*.json")) == ["bsp-0000000002.json"]


def test_resume_with_nothing_to_resume_starts_from_the_beginning(tmp_path, caplog):
    assert resume(textbook.PageRank(), GRAPH, tmp_path / "new")[1] == 0
    assert "holds no checkpoint" in caplog.text


def test_unasked_the_interval_follows_the_cost(tmp_path, monkeypatch):
    now, taken, commit = [0.0], [], folder.CheckpointFolder.commit

    def slow_commit(folder, manifest):
        now[0] += 1
        taken.append(manifest.superstep)
        commit(folder, manifest)

    def slow_superstep(stats):
        now[0] += 3

    monkeypatch.setattr(
        "bsp.master.checkpoints.checkpointing.time", type("Clock", (), {"monotonic": lambda: now[0]})
    )
    monkeypatch.setattr(folder.CheckpointFolder, "commit", slow_commit)
    bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path, on_superstep=slow_superstep)
    assert taken == [1, 8, 15]


def test_two_runs_cannot_share_a_folder(tmp_path):
    def second_run(stats):
        bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path, resume=True)

    with pytest.raises(bsp.CheckpointError, match="another run is using"):
        bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path, on_superstep=second_run)


def test_bad_checkpoint_options_are_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(bsp.CheckpointError, match="cannot use the checkpoint folder"):
        bsp.run(textbook.PageRank(), GRAPH, checkpoint_dir=tmp_path / "file")
    with pytest.raises(bsp.InputError, match="checkpoint_dir"):
        bsp.run(textbook.PageRank(), GRAPH, resume=True)
