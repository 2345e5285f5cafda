"""What `resume` compares for jobs and simulations, and what it says."""

import os
import subprocess
import sys

import pytest

import bsp
import vertex_programs as library
from bsp import mapreduce
from bsp.mapreduce import jobs
from tests.processes import command, script

GRAPH = bsp.Graph.from_edges([1, 2, 3], [2, 3, 2])


class Fragile(mapreduce.Job):
    """Counts its values, and fails after its shuffle while FAIL is set."""

    def mapper(self, key, value):
        yield str(value), 1

    def reducer(self, key, counts):
        if os.environ.get("FAIL"):
            raise OSError("bad luck")
        yield key, sum(counts)


@pytest.fixture
def options(tmp_path):
    return {"workers": 0, "checkpoint_dir": tmp_path / "saved", "checkpoint_every": 1, "resume": True}


@pytest.fixture
def interrupt(options, monkeypatch, caplog):
    def run(job, records):
        monkeypatch.setenv("FAIL", "1")
        with pytest.raises(bsp.ProgramError, match="bad luck"):
            mapreduce.run(job, records, **options)
        monkeypatch.delenv("FAIL")
        caplog.clear()

    return run


def edit_unseen(path):
    """Change a file's content, but neither its size nor its time."""
    before = path.stat()
    path.write_text(path.read_text().replace("2", "3"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


INPUTS = {
    "text": lambda path: mapreduce.text(path),
    "csv": lambda path: mapreduce.csv(path),
    "folder": lambda path: mapreduce.text(path.parent),
    "graph": lambda path: mapreduce.edges(path),
    "graph in parts": lambda path: mapreduce.edges(path.parent),
    "vertex file": lambda path: mapreduce.edges(path.parent.parent / "edges.csv", vertices=path),
}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "edges.csv").write_text("1,2\n")
    (tmp_path / "input").mkdir()
    (tmp_path / "input" / "part-0.csv").write_text("1,4\n2,4\n")
    return tmp_path / "input" / "part-0.csv"


@pytest.mark.parametrize("kind", INPUTS)
def test_an_edit_that_keeps_size_and_time_is_refused(path, options, interrupt, kind):
    interrupt(Fragile(), INPUTS[kind](path))
    edit_unseen(path)
    with pytest.raises(bsp.CheckpointError, match="of another run: the checksum of the input"):
        mapreduce.run(Fragile(), INPUTS[kind](path), **options)


@pytest.mark.parametrize("kind", INPUTS)
def test_a_touch_is_no_change(path, options, interrupt, caplog, kind):
    expected = list(mapreduce.run(Fragile(), INPUTS[kind](path)))
    interrupt(Fragile(), INPUTS[kind](path))
    for touched in (path, path.parent):
        os.utime(touched, (1, 1))
    assert list(mapreduce.run(Fragile(), INPUTS[kind](path), **options)) == expected
    assert caplog.messages == [f"resuming from the shuffle of round 1, in {options['checkpoint_dir']}"]


def test_another_way_to_parse_the_input_or_other_buckets_are_refused(path, options, interrupt):
    interrupt(Fragile(), mapreduce.csv(path))
    for records in (mapreduce.text(path), mapreduce.csv(path, delimiter=";")):
        with pytest.raises(bsp.CheckpointError, match="the checksum of the input"):
            mapreduce.run(Fragile(), records, **options)
    with pytest.raises(bsp.CheckpointError, match="the number of buckets is 4 there, and 5 here"):
        mapreduce.run(Fragile(), mapreduce.csv(path), buckets=5, **options)


def test_a_finished_job_reads_its_input_again(path, options, caplog):
    mapreduce.run(jobs.WordCount(), mapreduce.text(path), **options)
    edit_unseen(path)
    assert dict(mapreduce.run(jobs.WordCount(), mapreduce.text(path), **options)) == {"1,4": 1, "3,4": 1}
    assert "holds a finished run" in caplog.text


@pytest.mark.parametrize("method", ["mapper", "combiner", "reducer", "partition", "repeat"])
def test_a_change_to_any_method_of_any_job_is_noted(options, interrupt, caplog, method):
    methods = {
        "mapper": lambda self, key, value: [(key, value)],
        "combiner": lambda self, key, values: [(key, sum(values))],
        "reducer": lambda self, key, values: [(key, sum(values))],
        "partition": lambda self, key: 0,
        "repeat": lambda self: False,
    }
    edited = methods | {method: lambda *arguments: methods[method](*arguments)}
    before, after = ([Fragile(), type("Last", (mapreduce.Job,), each)()] for each in (methods, edited))
    interrupt(before, [(0, "a")])
    assert dict(mapreduce.run(after, [(0, "a")], **options)) == {"a": 1}
    assert "the code has changed" in caplog.text


def test_a_change_to_a_function_of_mud_is_noted(options, interrupt, caplog):
    interrupt([Fragile(), mapreduce.mud(lambda count: count, max, str)], [(0, "a")])
    out = mapreduce.run([Fragile(), mapreduce.mud(lambda count: -count, max, str)], [(0, "a")], **options)
    assert list(out) == [(None, "-1")]
    assert "the code has changed" in caplog.text


def test_a_job_whose_output_could_not_be_written_goes_on_from_its_last_round(tmp_path, options, caplog):
    class Spoiler(jobs.WordCount):
        def repeat(self):
            if not output.exists():
                output.mkdir()
            return False

    output = tmp_path / "counts.tsv"
    with pytest.raises(bsp.InputError, match="it is a folder"):
        mapreduce.run(Spoiler(), [(0, "a a")], output=output, **options)
    output.rmdir()
    output.touch()
    caplog.clear()
    mapreduce.run(Spoiler(), [(0, "a a")], output=output, **options)
    assert output.read_text() == "a\t2\n"
    assert caplog.messages == [f"resuming from the end of round 1, in {options['checkpoint_dir']}"]


def test_the_command_says_from_which_round(tmp_path, path):
    text = """
        import os
        from bsp import mapreduce
        class Thrice(mapreduce.Job):
            def mapper(self, key, value):
                assert self.task.round < 2 or "FAIL" not in os.environ
                yield key, value
            def repeat(self):
                return self.task.round < 3
    """
    arguments = ["mapreduce", script(tmp_path, text), path, "--resume"]
    arguments += ["--checkpoint-dir", tmp_path / "c", "--checkpoint-every", 1]
    assert command(*arguments, env=os.environ | {"FAIL": "1"}).returncode == 1
    first, second = command(*arguments).stderr.splitlines()
    assert first == f"note: resuming from the end of round 2, in {tmp_path / 'c'}"
    assert second.startswith("rounds: 3;")


def test_sets_among_the_records_resume_under_another_hash_seed(tmp_path):
    text = """
        import os, sys
        from bsp import mapreduce
        class Sizes(mapreduce.Job):
            def reducer(self, key, sets):
                assert os.environ["PYTHONHASHSEED"] == "2"
                yield key, len(next(sets))
        records = [("letters", set("abcdefgh"))]
        print(dict(mapreduce.run(Sizes(), records, checkpoint_dir=sys.argv[1], resume=True)))
    """
    arguments = [sys.executable, script(tmp_path, text), tmp_path / "c"]
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        done = subprocess.run(arguments, env=environment, capture_output=True, text=True, timeout=60)
    assert done.stdout == "{'letters': 8}\n"
    assert done.stderr == f"resuming from the shuffle of round 1, in {tmp_path / 'c'}\n"


@pytest.mark.filterwarnings("ignore:the run did not converge")
@pytest.mark.parametrize("every", [1, 2, 3])
def test_a_simulation_that_max_supersteps_stopped_goes_on(options, caplog, every):
    program, seen = library.PageRank(iterations=8), []
    mapreduce.simulate(program, GRAPH, max_supersteps=4, **options | {"checkpoint_every": every})
    caplog.clear()
    result = mapreduce.simulate(program, GRAPH, on_superstep=seen.append, **options)
    assert (result.converged, result.to_dict()) == (True, mapreduce.simulate(program, GRAPH).to_dict())
    (note,) = caplog.messages
    assert seen[0].superstep == 3
    assert note.startswith("resuming from superstep 3, at the ")


@pytest.mark.filterwarnings("ignore:the run did not converge")
def test_a_simulation_compares_its_program_as_a_native_run_does(options, caplog):
    def program(step, message):
        class Count(bsp.VertexProgram[int, message]):
            def compute(self, vertex, messages):
                vertex.value += step

        return Count()

    mapreduce.simulate(program(1, int), GRAPH, max_supersteps=2, **options)
    with pytest.raises(bsp.CheckpointError, match="the message type is int there, and float here"):
        mapreduce.simulate(program(1, float), GRAPH, max_supersteps=4, **options)
    with pytest.raises(bsp.CheckpointError, match="is Count via MapReduce there, and Count here"):
        bsp.run(program(1, int), GRAPH, max_supersteps=4, **options)
    assert mapreduce.simulate(program(100, int), GRAPH, max_supersteps=4, **options)[1] == 202
    assert "the code has changed" in caplog.text
