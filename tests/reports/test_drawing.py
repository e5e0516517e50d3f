"""Axes, map classes and the automatic layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from gridlane_itso.view.geography import lay_out
from gridlane_shared.pages.lines import most_moving
from gridlane_shared.pages.maps.classes import classify
from gridlane_shared.pages.maps.layout import arrange
from gridlane_shared.pages.scales import Scale, linear_ticks, log_ticks
from gridlane_shared.pages.units import VEHICLES
from tests.reports import samples

seeded = settings(derandomize=True, deadline=None, database=None)


@seeded
@given(st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=4), st.booleans())
def test_ticks_are_few_span_the_values_and_say_where_they_stand(values, from_zero):
    ticks = linear_ticks(np.array(values), Scale("", from_zero))
    slack = 2e-3 * np.diff(list(ticks)).min()
    assert 2 <= len(ticks) <= 8
    assert min(ticks) - slack <= min(values) and max(values) <= max(ticks) + slack
    assert [float(label.replace(",", "")) for label in ticks.values()] == pytest.approx(list(ticks))


@seeded
@given(st.lists(st.floats(1e-4, 1e12), min_size=1, max_size=4))
def test_logarithmic_ticks_span_the_values(values):
    ticks = log_ticks(np.array(values))
    assert 2 <= len(ticks) <= 9
    assert min(ticks) <= min(values) * 1.001 and max(values) <= max(ticks) * 1.001


def test_the_points_that_move_most_in_either_quantity_get_the_colours():
    still = dict.fromkeys(samples.point_names(100), (1, 1))
    featured = most_moving(still | {"P70": (47, 351)}, still | {"P90": (0, None, 2)})
    assert len(featured) == 6 and {"P70", "P90"} <= set(featured)


def test_map_classes_rise_with_the_values_and_their_labels_are_true():
    values = np.arange(0.0, 1001)
    classes = classify(values, VEHICLES)
    assert classes.shades[0] == -1 and (np.diff(classes.shades) >= 0).all()
    assert classes.labels[1] == "350 to 600 veh/h"
    assert (values[classes.shades == 1].min(), values[classes.shades == 1].max()) == (350, 599)


@pytest.mark.parametrize("side", [6, 40], ids=["refined", "too large to refine"])
def test_a_lattice_without_coordinates_is_laid_out_as_a_lattice(side):
    layout = lay_out(samples.roads(side))
    true_xy = [(column, row) for row in range(side) for column in range(side)]
    assert np.corrcoef(pdist(layout.xy), pdist(true_xy))[0, 1] > 0.97
    assert "diagram" in layout.caveat


def test_a_bypass_as_long_as_its_road_does_not_hide_it():
    a, b, c = arrange(3, np.array([(0, 1), (1, 2), (0, 2)]), np.array([40.0, 40, 80]))
    assert np.linalg.norm(b - (a + c) / 2) > 0.2 * np.linalg.norm(c - a)


def test_islands_twins_loops_and_links_without_length_all_get_a_place_of_their_own():
    ends = np.array([(0, 1), (0, 1), (0, 2), (0, 3), (3, 3), (4, 5)])
    xy = arrange(7, ends, np.zeros(len(ends)))
    assert pdist(xy[:6]).min() > 0.1 * pdist(xy[:6]).max()
    assert np.isnan(xy[6]).all()
