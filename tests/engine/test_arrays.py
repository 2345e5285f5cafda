import copy
from collections import Counter

import numpy as np
import pytest

from bsp.engine.storage.arrays import groups
from bsp.engine.storage.id_index import IdIndex
from bsp.engine.storage.partitioner import Partitioner
from bsp.engine.storage.sorting import Sorter
from bsp.kernels import build
from bsp.kernels.sorting import CompiledCounting

TYPES = [np.bool_, np.int16, np.int32, np.float64, object, [("a", "i8"), ("b", "i8"), ("c", "f8")]]


@pytest.fixture(params=["NumPy", "compiled"])
def sorter(request):
    return Sorter(CompiledCounting(build.sort_kernel()) if request.param == "compiled" else None)


@pytest.mark.parametrize("limit", [1, 7, 5000, 10**6])
@pytest.mark.parametrize("count", [0, 1, 3000])
def test_the_sorter_agrees_with_pythons_stable_sort(sorter, limit, count):
    keys = np.random.default_rng(count).integers(limit, size=count)
    columns, counted = ([np.arange(count).astype(each) for each in TYPES] for _ in range(2))
    present, offsets = sorter.sort(keys, limit, columns)
    sorter.sort_counted(keys, sorter.count(keys, limit), counted)
    expected = np.array(sorted(range(count), key=keys.__getitem__), np.int64)
    for found in (columns, counted):
        assert [column.tolist() for column in found] == [expected.astype(each).tolist() for each in TYPES]
    assert dict(zip(present.tolist(), np.diff(offsets).tolist(), strict=True)) == Counter(keys.tolist())


@pytest.mark.parametrize("count", [0, 1, 70_000])
def test_the_sorter_looks_keys_up(sorter, count):
    table, keys = np.random.default_rng(count).integers(1000, size=(2, max(count, 1000)), dtype=np.int32)
    assert sorter.take(table, keys[:count]).tolist() == [table[key] for key in keys[:count]]


@pytest.mark.parametrize("dtype", TYPES)
def test_the_sorter_places_runs(sorter, dtype):
    lengths = np.random.default_rng(0).integers(40, size=100)
    runs = np.split(np.arange(lengths.sum()).astype(dtype), np.cumsum(lengths)[:-1])
    out = np.zeros(lengths.sum(), dtype)
    sorter.place_runs(np.concatenate(runs), lengths, lengths.sum() - np.cumsum(lengths), out)
    assert out.tolist() == np.concatenate(runs[::-1]).tolist()


@pytest.mark.parametrize("size", [0, 1, 63, 64, 4096, 20_000])
def test_flags_agree_with_a_set_as_they_grow(sorter, size):
    rng, flags = np.random.default_rng(size), sorter.flags(size)
    assert not len(flags.find())
    for share in (0.001, 1, 0.01, 0.5, 0, 0.001) * 2:
        raised = np.flatnonzero(rng.random(flags.size) < share)
        flags.raise_at(raised)
        flags.resize(flags.size + rng.integers(3000))
        also, others = np.zeros_like(flags.raised), np.flatnonzero(rng.random(flags.size) < 0.001)
        also[others] = True
        flags.mark(others)
        assert flags.find(also).tolist() == sorted({*raised.tolist(), *others.tolist()})
        assert flags.find().tolist() == raised.tolist()
        flags.lower(raised)


@pytest.mark.parametrize("count", [1, 4, 9])
def test_groups_list_each_labels_positions(count):
    labels = np.random.default_rng(0).integers(count, size=100)
    expected = [[i for i, label in enumerate(labels) if label == wanted] for wanted in range(count)]
    assert [part.tolist() for part in groups(labels, count)] == expected


@pytest.mark.parametrize("spread", [300, 2**63 - 1])
def test_an_id_index_agrees_with_a_dict_as_it_grows(spread):
    rng = np.random.default_rng(1)
    pool = np.append(rng.integers(-spread, spread, 600), [-(2**63), 2**63 - 2])
    original = IdIndex(np.unique(pool[:200]))
    index, expected = copy.copy(original), {each: i for i, each in enumerate(original.ids.tolist())}
    for _ in range(100):
        added = rng.choice(pool, 6)
        for each in sorted(added.tolist()):
            expected.setdefault(each, len(expected))
        assert index.add(added).tolist() == [expected[each] for each in added.tolist()]
        assert index.find(pool).tolist() == [expected.get(each, -1) for each in pool.tolist()]
    np.testing.assert_array_equal(original.ids, np.unique(pool[:200]))


@pytest.mark.parametrize("stride", [1, 2, 6, 1000, 2**32])
def test_the_hash_partitions_regular_ids_evenly(stride):
    counts = np.bincount(Partitioner(6).owners(np.arange(-30_000, 30_000) * stride))
    assert counts.min() > 9_500
