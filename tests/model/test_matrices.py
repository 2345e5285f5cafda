"""Arrays of one shape are serialised together, to the same words as one at a time."""

import numpy as np
import pytest

from bsp.model.shapes.encoding import encoder
from bsp.model.shapes.matrices import decoded_rows, encoded_rows
from bsp.model.shapes.shape import shape_of


@pytest.mark.parametrize("others", [[], [None, np.zeros(1, np.int16)]])
@pytest.mark.parametrize(("dtype", "lengths"), [(float, (4,)), (np.float32, (3,)), (bool, (3, 3))])
def test_rows_have_the_words_of_single_items(others, dtype, lengths):
    items = [*np.random.default_rng(1).integers(3, size=(20, *lengths)).astype(dtype)]
    shape, out = shape_of(others + items), bytearray()
    for item in items:
        out += bytes(8)
        encoder(shape)(item, out)
    rows = encoded_rows(shape, items)
    assert rows.tobytes() == out
    starts = np.arange(20)[::-1] * rows.shape[1] + 1
    np.testing.assert_array_equal(decoded_rows(shape, rows.ravel(), starts), items[::-1], strict=True)


def test_arrays_that_differ_are_left_to_the_general_code():
    items = [np.zeros(2)] * 20
    shape = shape_of([None, *items])
    for odd in (None, np.zeros(1), np.zeros(2, int)):
        assert encoded_rows(shape, [*items, odd]) is None
    rows = encoded_rows(shape, items)
    rows[7, 2] = 1
    assert decoded_rows(shape, rows.ravel(), np.arange(20) * rows.shape[1] + 1) is None
