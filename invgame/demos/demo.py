"""A few controls above one picture, which is redrawn whenever one of them moves."""

import base64
import io
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib as mpl
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from invgame.demos import stand_in
from invgame.errors import InputError, SolverError
from invgame.plots import GREEN

#: Pixels. With two rows of controls, this fits JupyterLab on a 1280x720 projector.
_WIDTH, _HEIGHT = 840, 450
_STYLE: Any = {
    "font.size": 12,
    "axes.titlesize": 13,
    "legend.fontsize": 11,
    "legend.handlelength": 1.4,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.5,
}
#: How a set is filled.
SET: Any = {"fc": (GREEN, 0.35), "ec": GREEN}
_CSS = "<style>.invgame-demo {--jp-widgets-font-size: 16px}</style>"


class Demo:
    """Call ``draw(*axes, **values)`` for each position of the controls; it returns a caption.

    The axes are set up once and only their contents are replaced, and the picture is swapped
    whole, so nothing jumps or flickers. Where widgets do not run, a still picture shows.
    ``stops`` lists, for each control, the few values whose frames the site draws ahead.
    ``rows`` is what stands above the picture; by default two controls, and then the others.
    """

    def __init__(
        self,
        draw: Callable[..., str],
        panels: Sequence[dict[str, Any]],
        widths: Sequence[float] | None = None,
        stops: dict[str, list[Any]] | None = None,
        rows: list[list[widgets.Widget]] | None = None,
        **controls: Any,
    ) -> None:
        self.controls, self.stops, self._draw = controls, stops or {}, draw
        figure = Figure((_WIDTH / 100, _HEIGHT / 100), dpi=150)
        self._canvas = FigureCanvasAgg(figure)
        with mpl.rc_context(_STYLE):
            figure.subplots_adjust(0.085, 0.12, 0.985, 0.78, wspace=0.28)
            figure.subplots(1, len(panels), width_ratios=widths)
            self.axes = figure.axes
            for ax, settings in zip(self.axes, panels, strict=True):
                ax.set(**settings, autoscale_on=False)
            self.caption = figure.text(0.01, 0.985, "", va="top", size=12)
        self.picture = widgets.Image(layout={"width": f"{_WIDTH}px", "max_width": "100%"})
        self.picture.add_class("invgame-picture")
        listed = list(controls.values())
        for control in listed:
            control.style.description_width = "initial"
            control.layout = {"width": "auto", "flex": "1 1 0"}
            control.observe(self.redraw, "value")
        boxes = [
            widgets.HBox(row, layout={"grid_gap": "16px", "max_width": f"{_WIDTH}px"})
            for row in rows or [listed[:2], listed[2:]]
        ]
        self.widget = widgets.VBox(
            [*boxes, self.picture, widgets.HTML(_CSS, layout={"display": "none"})]
        )
        self.widget.add_class("invgame-demo")
        self.redraw()

    def frame(self, **values: Any) -> Image.Image:
        """Draw the picture and its `caption`, with these values in place of the controls'."""
        values = {name: control.value for name, control in self.controls.items()} | values
        for ax in self.axes:
            for artist in [*ax.lines, *ax.patches, *ax.collections, *ax.texts, *ax.artists]:
                artist.remove()
            ax.legend_ = None
        with mpl.rc_context(_STYLE):
            try:
                said = self._draw(*self.axes, **values)
            except (InputError, SolverError) as error:
                said = f"Nothing can be drawn. {error}"
            self.caption.set_text(textwrap.fill(said, 88, break_on_hyphens=False))
            self._canvas.draw()
        return Image.fromarray(np.array(self._canvas.buffer_rgba()))

    def redraw(self, _change: object = None) -> None:
        """Recompute everything from the controls' values."""
        png = io.BytesIO()
        self.frame().save(png, "png", compress_level=1)
        self.picture.value = png.getvalue()

    def extremes(self) -> dict[str, list[Any]]:
        """Each control's end positions, or all its options, for tests and the benchmark."""

        def ends(name: str, control: Any) -> list[Any]:
            if isinstance(control, widgets.SelectionSlider):
                return [control.options[0], control.options[-1]]
            if isinstance(control, widgets.IntRangeSlider):
                low, high = control.min, control.max
                return [(low, low), (low, low + 2), (high - 2, high), (low, high)]
            return [control.min, control.max] if hasattr(control, "min") else self.stops[name]

        return {name: ends(name, control) for name, control in self.controls.items()}

    def _still(self) -> dict[str, str]:
        """The picture and its caption, for where widgets do not run."""
        png = base64.b64encode(self.picture.value).decode()
        return {"text/plain": self.caption.get_text(), "image/png": png}

    def _ipython_display_(self) -> None:
        bundle = self.widget._repr_mimebundle_() | self._still()
        display(bundle, metadata={"image/png": {"width": _WIDTH}}, raw=True)
        stand_in.display_after_widget(bundle["image/png"], bundle["text/plain"], _WIDTH)


def legend_above(ax: Axes) -> None:
    """A legend in one row above the axes, where it cannot cover the set."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, borderaxespad=0.1
    )
