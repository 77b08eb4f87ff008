"""Each demo at every combination of its controls' extremes."""

import itertools

import pytest

from invgame import demos


def move(demo, **values):
    """Set controls as the browser does, but draw once, and let any error through."""
    for name, value in values.items():
        demo.controls[name].unobserve(demo.redraw, "value")
        demo.controls[name].value = value
        demo.controls[name].observe(demo.redraw, "value")
    demo.redraw()
    return demo.caption.get_text().replace("\n", " ")


def limits(demo):
    return [
        (ax.get_xlim(), ax.get_ylim(), ax.get_position().bounds, *ax.get_xticks())
        for ax in demo.axes
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", demos.__all__)
def test_every_extreme_is_drawn_and_explained_on_steady_axes(name):
    demo = getattr(demos, name)()
    first, extremes, pictures = limits(demo), demo.extremes(), set()
    for values in itertools.product(*extremes.values()):
        said = move(demo, **dict(zip(extremes, values, strict=True)))
        assert said.startswith(("ε = ", "One comparison takes three years")), (values, said)
        assert demo.caption.get_text().count("\n") <= 2
        assert limits(demo) == first
        pictures.add(demo.picture.value)
    assert len(pictures) >= 4


def test_moving_a_control_redraws_and_moving_back_restores():
    demo = demos.cuts()
    before = demo.picture.value
    demo.controls["observations"].value += 1
    assert demo.picture.value != before
    demo.controls["observations"].value -= 1
    assert demo.picture.value == before


def test_one_irrational_move_collapses_the_set():
    demo = demos.cuts()
    for count in range(1, 11):
        assert "ε = 0: every move is rational" in move(demo, observations=count, irrational=False)
        assert "the set is a single point" in move(demo, irrational=True)


def test_degenerate_sets_are_explained():
    assert "envelope collapses" in move(demos.envelope(), noise=0.2)
    assert "box is too small" in move(demos.envelope(), box=1)
    assert "has no end" in move(demos.beliefs(), rule="as_worded")
    assert "ε = 0.0178 at k = (0.066, 0.057)" in move(demos.beliefs(), slack=0)
