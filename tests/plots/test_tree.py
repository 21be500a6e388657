from itertools import combinations

import pytest

import mamulticast as mm
from mamulticast import plots
from mamulticast.placement.bab import search_tree


def visits(antennas, bound, candidates=6):
    paths = mm.Scenario(users=2, line_of_sight=True).draw(12)
    return search_tree(mm.Problem(paths.channels(mm.grid(4)[:candidates]), antennas), bound)


@pytest.mark.parametrize("antennas", [1, 2, 3])
def test_every_node_has_its_numbers_in_a_box_of_its_own(ax, antennas):
    plots.search_tree(ax, run := visits(antennas, "paper"))
    ax.figure.draw_without_rendering()
    for visit, text in zip(run, ax.texts[:-1], strict=True):
        numbers = [visit.path[-1], visit.value, visit.bound][: 2 + (len(visit.path) < antennas)]
        assert list(map(float, text.get_text().split())) == pytest.approx(numbers, abs=0.05)
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    (best,) = [text.get_text().split()[1] for text in ax.texts if text.get_color() == "white"]
    assert best == f"{max(v.value for v in run if len(v.path) == antennas):.2f}"


def test_a_pruned_search_is_drawn_within_the_whole_tree(ax):
    plots.search_tree(ax, tight := visits(3, "tight"), within=visits(3, "paper"))
    dashed = [text for text in ax.texts if text.get_bbox_patch().get_linestyle() != "solid"]
    assert len(dashed) == sum(visit.fate == "pruned" for visit in tight) > 0
    assert len(ax.collections[0].get_offsets()) == 1 + 4 + 10 + 20
    with pytest.raises(ValueError, match="larger search"):
        plots.search_tree(ax, visits(3, "paper"), within=tight)


def test_a_tree_too_large_to_read_is_refused(ax):
    with pytest.raises(ValueError, match="not 560"):
        plots.search_tree(ax, visits(3, "paper", 16))
