import copy
import dataclasses
import pickle

import pytest

from bsp.frozen import frozen


@frozen
class Point:
    x: int
    secret: str = dataclasses.field(default="s", repr=False)
    limit = 9


@frozen
class Other(Point):
    pass


def test_a_record_is_its_class_and_its_fields():
    same = [Point(1, "s"), copy.deepcopy(Point(1)), pickle.loads(pickle.dumps(Point(1)))]
    assert {Point(1), *same, dataclasses.replace(Point(2), x=1)} == {Point(1)}
    assert Point(1) not in (Point(2), Point(1, "t"), Other(1), (1, "s"))
    assert repr(Other(1)) == "Other(x=1)"


@pytest.mark.parametrize("name", ["x", "secret", "limit", "misspelt"])
def test_nothing_of_it_can_be_changed(name):
    with pytest.raises(dataclasses.FrozenInstanceError, match=name):
        setattr(Point(1), name, 2)
    with pytest.raises(dataclasses.FrozenInstanceError, match=name):
        delattr(Point(1), name)
