import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from distvar.store.regions import Box, Cells, Region, Slots

CELLS = Cells(*[np.arange(3)] * 4)
regions = st.lists(st.builds(Box, *[st.builds(Slots, st.integers(0, 7))] * 5), max_size=4).map(Region)


def dense(region):
    return np.array([region.mask(CELLS, table) for table in range(3)])


@given(st.sets(st.integers(0, 200)))
def test_slots_round_trip(members):
    slots = Slots.of(sorted(members))
    assert Slots.parse(str(slots)).indices.tolist() == sorted(members)
    assert slots.holds(np.arange(300)).tolist() == [index in members for index in range(300)]


@given(regions, regions)
def test_set_operations_equal_those_on_dense_masks(left, right):
    np.testing.assert_array_equal(dense(left | right), dense(left) | dense(right))
    np.testing.assert_array_equal(dense(left - right), dense(left) & ~dense(right))
    assert Region.from_json(left.to_json()) == left


def test_a_year_of_nights_stays_one_box():
    region, one = Region(), Slots(1)
    for night in range(250):
        region |= Region([Box(one, one, one, Slots.of([night]), Slots.span(0, 100))])
    assert [box["dates"] for box in region.to_json()] == ["0-249"]
