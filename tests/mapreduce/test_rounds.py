import collections
import math
import random
import tracemalloc

import numpy as np
import pytest

import bsp
from bsp import mapreduce
from bsp.mapreduce.jobs import Sort, WordCount
from tests.processes import python, script

Point = collections.namedtuple("Point", "x y")


class Gather(mapreduce.Job):
    def reducer(self, key, values):
        yield key, list(values)


class Halve(mapreduce.Job):
    above_one = bsp.Aggregator(bsp.SUM, int)
    halvings = bsp.Aggregator(bsp.SUM, int, persistent=True)

    def mapper(self, key, number):
        self.halvings.add(number > 1)
        self.above_one.add(number > 3)
        yield key, max(number // 2, 1)

    def repeat(self):
        return self.above_one.value > 0


def random_key(rng, depth=0):
    kind = rng.randrange(9 if depth < 2 else 4)
    if kind < 4:
        return rng.choice(
            [0, 1, 1.0, True, -1, -2, 2.5, 2**70, float(2**70), 1j, 1 + 0j, "", "1", "\ud800", b"1", None]
        )
    parts = [random_key(rng, depth + 1) for _ in range(rng.randrange(3))]
    numbers = [rng.choice([1, 1.0, 2]) for _ in parts]
    return [tuple(parts), parts, rng.choice([set, frozenset])(numbers), {"a": parts}, tuple(numbers)][
        kind - 4
    ]


@pytest.mark.parametrize("seed", range(4))
def test_keys_that_python_holds_equal_meet_in_one_reducer(on, seed):
    rng = random.Random(seed)
    pairs = [(random_key(rng), number) for number in range(1500)]
    # Runs of keys of one type take the fast paths, which must agree with the general one.
    pairs += [(key, -1) for key in (1, 1.0, "1", b"1", (1, 2)) for _ in range(700)] + [((1.0, 2), -2)]
    groups = list(mapreduce.run(Gather(), pairs, buckets=13, memory=rng.choice([1, "1G"]), **on(seed % 3)))
    for key, values in groups:
        assert sorted(values) == sorted(value for other, value in pairs if other == key)
    assert sum(len(values) for _, values in groups) == len(pairs)


def test_numpy_keys_meet_their_equals_and_nans_are_one_key():
    keys = [
        np.int64(3),
        3,
        np.float32(3),
        math.nan,
        float("nan"),
        np.str_("a"),
        "a",
        np.arange(2),
        np.arange(2),
    ]
    out = mapreduce.run(Gather(), [(key, 0) for key in keys])
    assert sorted(len(values) for _, values in out) == [2, 2, 2, 3]


def test_keys_and_values_keep_their_types(on):
    items = [(1, 2), [3], b"x", "x", {4}, frozenset({5}), {6: (7,)}, Point(8, 9), 2**80, 1.5, None, True]
    out = mapreduce.run(Gather(), [(item, item) for item in items], **on(2))
    assert sorted(map(repr, out)) == sorted(repr((item, [item])) for item in items)
    ((_, [array]),) = mapreduce.run(Gather(), {0: np.arange(5000.0)}, **on(2))
    assert (array.dtype, array.tolist()) == (np.float64, [*range(5000)])


def test_output_is_the_same_under_any_hash_seed(tmp_path):
    text = """
        from bsp import mapreduce
        class Gather(mapreduce.Job):
            def reducer(self, key, values):
                yield key if not isinstance(key, frozenset) else sorted(key), list(values)
        keys = [k for w in "abcdefgh" for k in (w, w.encode(), (w, None), frozenset({w, "z"}))]
        print(list(mapreduce.run(Gather(), [(key, 1) for key in keys * 3], workers=0)))
    """
    first, second = (python(script(tmp_path, text), env={"PYTHONHASHSEED": seed}).stdout for seed in "12")
    assert first == second
    assert first.count("[1, 1, 1]") == 32


@pytest.mark.parametrize("memory", [1, "256M"])
def test_values_come_in_input_order_and_output_is_the_same_on_any_workers(on, memory):
    rng = random.Random(0)
    pairs = [(f"k{int(rng.paretovariate(0.5)) % 300}", number) for number in range(8000)]
    expected = collections.defaultdict(list)
    for key, number in pairs:
        expected[key].append(number)
    first, *others = outputs = [mapreduce.run(Gather(), pairs, memory=memory, **on(n)) for n in (0, 2, 3)]
    assert dict(first) == expected
    assert all(list(other) == list(first) for other in others)
    largest = max(map(len, expected.values()))
    assert {(out.rounds, out.shuffled, out.max_reducer_input) for out in outputs} == {(1, 8000, largest)}


def test_a_record_is_a_snapshot_of_what_was_yielded():
    class Reuse(mapreduce.Job):
        def mapper(self, _, count):
            box = []
            for number in range(count):
                box.append(number)
                yield "key", box

        def reducer(self, key, boxes):
            total = []
            for box in boxes:
                total.append(len(box))
                yield key, total

    assert [value for _, value in mapreduce.run(Reuse(), [(0, 3)])] == [[1], [1, 2], [1, 2, 3]]


def test_a_combiner_shrinks_the_shuffle():
    out = mapreduce.run(WordCount(), [(None, "a b a")] * 1000, buckets=1)
    assert (dict(out), out.shuffled, out.max_reducer_input) == ({"a": 2000, "b": 1000}, 2, 1)


@pytest.mark.parametrize("memory", [1, "1G"])
def test_a_combiner_may_yield_any_number_of_records_under_any_keys(memory):
    class Initials(mapreduce.Job):
        def combiner(self, word, counts):
            box = [0]
            for count in counts:
                box[0] = count if count == 1 else count[0]
                if word != "dropped":
                    yield word[0], box
            box.clear()

        def reducer(self, initial, boxes):
            yield initial, sum(count for (count,) in boxes)

    words = [f"{initial}{number % 40}" for number in range(900) for initial in "ab"] + ["dropped"]
    out = mapreduce.run(Initials(), [(word, 1) for word in words], memory=memory)
    assert dict(out) == {"a": 900, "b": 900}


def test_values_that_a_reducer_leaves_unread_are_counted():
    class First(mapreduce.Job):
        def reducer(self, key, values):
            yield key, next(values)

    out = mapreduce.run(First(), [(number % 2, number) for number in range(9)])
    assert (dict(out), out.max_reducer_input) == ({0: 0, 1: 1}, 5)


def test_a_chain_repeats_a_step_until_its_counter_says_stop(on):
    out = mapreduce.run([WordCount(), Halve(), Gather()], [(None, "a " * 40 + "b b")], **on(2))
    assert (dict(out), out.rounds) == ({"a": [1], "b": [1]}, 1 + 5 + 1)
    assert out.counters == {"above_one": 0, "halvings": 6}


def test_an_empty_input_has_an_empty_output():
    assert list(mapreduce.run([WordCount(), Sort()], [])) == []


def test_one_hot_key_of_many_times_the_budget_is_streamed():
    class Hot(mapreduce.Job):
        def mapper(self, _, count):
            for number in range(count):
                yield "hot", f"{number:>2000}"

        def reducer(self, key, values):
            yield key, sum(int(value) == number for number, value in enumerate(values))

    budget = 4 << 20
    tracemalloc.start()
    try:
        out = mapreduce.run(Hot(), [(0, 20_000)], memory=budget, workers=0)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert dict(out) == {"hot": 20_000}
    assert peak < budget


@pytest.mark.parametrize(("buckets", "rounds"), [(1, 1), (4, 1), (5, 2), (17, 3)])
def test_mud_aggregates_as_a_tree(on, buckets, rounds):
    mean = mapreduce.mud(lambda x: (x, 1), lambda a, b: (a[0] + b[0], a[1] + b[1]), lambda s: s[0] / s[1])
    out = mapreduce.run(mean, enumerate(range(1001)), buckets=buckets, **on(2))
    assert (list(out), out.rounds) == ([(None, 500.0)], rounds)
    assert out.max_reducer_input <= 4
