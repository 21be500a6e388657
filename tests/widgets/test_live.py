import matplotlib as mpl
import pytest

from mamulticast import widgets
from mamulticast.widgets.catalogue import EXPLORERS


def seen(box):
    *_, pictures, words = box.children
    return [bytes(image.value) for image in pictures.children], words.value


@pytest.mark.parametrize("name", EXPLORERS)
def test_each_control_changes_the_view_and_going_back_restores_it(name):
    settings = mpl.rcParams.copy()
    first = seen(box := widgets.explorer(name))
    for control in box.children[:-2]:
        start, control.index = control.index, control.index + 1
        assert all(old != new for old, new in zip(first, seen(box), strict=True))
        control.index = start
        assert seen(box) == first
    assert len(repr(box)) < 80 and dict.items(mpl.rcParams) == dict.items(settings)


def test_the_slider_keeps_its_place_within_the_chosen_run():
    bound, step, _, words = widgets.explorer("tree").children
    step.index = whole = len(step.options) - 1
    bound.index = 1
    assert step.index == len(step.options) - 1 < whole and "is over" in words.value
    place, bound.index = step.index, 0
    assert (step.index, len(step.options)) == (place, whole + 1) and "is over" not in words.value


def test_an_unknown_name_gets_the_list():
    with pytest.raises(ValueError, match="antenna, ao, kkt, tree"):
        widgets.explorer("sca")
