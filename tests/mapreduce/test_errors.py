import glob
import os
from pathlib import Path

import pytest

import bsp
from bsp import mapreduce
from bsp.mapreduce.jobs import WordCount


class Fragile(mapreduce.Job):
    fails: str

    def check(self, method, item):
        if method == self.fails and "bad" in item:
            return 1 / 0
        return item

    def mapper(self, _, line):
        yield self.check("mapper", line), 1

    def combiner(self, line, counts):
        yield self.check("combiner", line), sum(counts)

    def partition(self, line):
        return len(self.check("partition", line)) % self.task.buckets

    def reducer(self, line, counts):
        yield self.check("reducer", line), sum(counts)

    def repeat(self):
        return not self.check("repeat", "bad")


@pytest.mark.parametrize("workers", [0, 2])
@pytest.mark.parametrize(
    ("method", "place"),
    [
        ("mapper", "in round 1 at {}, line 901"),
        ("combiner", "in round 1 at the key 'bad'"),
        ("partition", "in round 1 at the key 'bad'"),
        ("reducer", "in round 1 at the key 'bad'"),
        ("repeat", "after round 1"),
    ],
)
def test_an_exception_names_its_place_and_shows_the_users_traceback(on, tmp_path, workers, method, place):
    path = tmp_path / "lines.txt"
    path.write_bytes(b"fine\r\n" * 900 + b"bad\r\n" + b"fine\r\n" * 50)
    with pytest.raises(bsp.ProgramError) as raised:
        mapreduce.run(Fragile(method), mapreduce.text(path), **on(workers))
    lines = str(raised.value).splitlines()
    assert lines[0] == f"Fragile.{method} failed {place.format(path)}"
    assert lines[-2:] == ["    return 1 / 0", "ZeroDivisionError: division by zero"]
    assert all(__file__ in line for line in lines if "File" in line)


class KeepsItsError(Fragile):
    def check(self, method, item):
        try:
            return super().check(method, item)
        except ZeroDivisionError as error:
            kept = error  # Its traceback has this frame, so they are a cycle.
        raise kept


@pytest.mark.parametrize("job", [Fragile, KeepsItsError])
@pytest.mark.parametrize("method", ["mapper", "reducer", "repeat"])
def test_warm_workers_keep_no_spill_file_after_a_failure(on, job, method):
    pairs = [(0, f"{number:>300}") for number in range(400)] + [(0, "bad")]
    with pytest.raises(bsp.ProgramError):
        mapreduce.run(job(method), pairs, memory=1, **on(2))
    for pid in on(2)["cluster"].worker_pids:
        files = [os.readlink(each) for each in glob.glob(f"/proc/{pid}/fd/*") if int(Path(each).name) > 2]
        assert not [each for each in files if each.endswith("(deleted)") and "memfd:" not in each]


def test_an_error_in_a_chain_names_the_step():
    with pytest.raises(bsp.ProgramError, match=r"reducer failed in round 1 \(step 1 of 2\) at the key 'bad'"):
        mapreduce.run([Fragile("reducer"), WordCount()], [(0, "bad")])


def test_a_reducer_past_the_limit_is_named(on):
    class Total(mapreduce.Job):
        def reducer(self, key, values):
            yield key, sum(values)

    pairs = [("many", 1)] * 7 + [("few", 1)]
    assert dict(mapreduce.run(Total(), pairs, reducer_limit=7)) == {"many": 7, "few": 1}
    with pytest.raises(bsp.ProgramError, match=r"key 'many': it has 7 values, and reducer_limit is 6$"):
        mapreduce.run(Total(), pairs, reducer_limit=6, **on(2))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ([(1, 2, 3)], r"must yield \(key, value\) pairs"),
        ([5], r"must yield \(key, value\) pairs"),
        ([(slice(2), 1)], "slice, which is not plain data"),
        ([(1, slice(2))], "slice is not plain data"),
    ],
)
def test_what_is_no_pair_of_plain_data_is_named(output, message):
    class Odd(mapreduce.Job):
        def mapper(self, key, value):
            return output

        def reducer(self, key, values):
            return ()

    with pytest.raises(bsp.ProgramError, match=rf"(?s)^Odd\.mapper failed.*{message}"):
        mapreduce.run(Odd(), [(0, 0)])


@pytest.mark.parametrize(
    ("job", "records", "options", "message"),
    [
        (WordCount, [], {}, "pass an instance"),
        ([], [], {}, "list of jobs is empty"),
        (len, [], {}, "must be a mapreduce.Job"),
        (WordCount(), "books/", {}, r"mapreduce.text\('books/'\)"),
        (WordCount(), 5, {}, "not int"),
        (WordCount(), [(0, "a"), "ab"], {}, "record 2"),
        (WordCount(), [(0, slice(2))], {}, "slice is not plain data"),
        (WordCount(), [], {"buckets": 0}, "buckets must be"),
        (WordCount(), [], {"memory": "much"}, "memory must be"),
        (WordCount(), [], {"reducer_limit": 0}, "reducer_limit must be"),
        (WordCount(), [], {"output": "counts.xlsx"}, "its extension gives the format"),
    ],
)
def test_bad_arguments_are_refused(job, records, options, message):
    with pytest.raises(bsp.InputError, match=message):
        mapreduce.run(job, records, **options)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"map": lambda self, key, value: ()}, "has neither mapper"),
        ({"mapper": lambda self, line: ()}, r"must be a method of \(self, key, value\)"),
        ({"reducer": lambda self, key, values: (), "combiner": bsp.SUM}, "combiner must be a method"),
        ({"mapper": lambda self, key, value: (), "combiner": lambda self, key, values: ()}, "no reducer"),
    ],
)
def test_a_malformed_job_is_explained(members, message):
    with pytest.raises(bsp.ProgramError, match=message):
        mapreduce.run(type("Odd", (mapreduce.Job,), members)(), [])
