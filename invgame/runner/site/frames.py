"""Make a demo's controls work in its page, from a picture for each of their positions."""

import logging
from copy import deepcopy
from itertools import product
from pathlib import Path

import matplotlib.style
from jinja2 import Template
from nbformat import NotebookNode
from nbformat.v4 import new_output

from invgame import demos
from invgame.demos.demo import Demo

log = logging.getLogger(__name__)
#: Sixteen shades in each of three colours look the same as 256, and save 40% of the bytes.
_SHADES = [17 * round(shade / 17) for shade in range(256)] * 3


def with_frames(path: Path, notebook: NotebookNode, site: Path) -> NotebookNode:
    """Return a copy. In ``09_demo_cuts``, frames replace the output of ``demos.cuts()``."""
    name = path.stem.partition("_demo_")[2]
    notebook = deepcopy(notebook)
    for cell in notebook.cells:
        if cell.get("outputs") and f"demos.{name}()" in cell.source:
            with matplotlib.style.context("default"):  # as in a kernel: no personal settings
                demo = getattr(demos, name)()
                if demo.stops:
                    html = _draw(demo, site / "frames" / name)
                    cell.outputs = [new_output("display_data", {"text/html": html})]
    return notebook


def _draw(demo: Demo, folder: Path) -> str:
    """Save the frames, numbered with the last control moving fastest. Return the page's HTML."""
    log.info("Drawing the frames of the demo %s", folder.name)
    folder.mkdir(parents=True, exist_ok=True)
    captions = []
    for number, values in enumerate(product(*demo.stops.values())):
        picture = demo.frame(**dict(zip(demo.stops, values, strict=True)))
        picture.convert("RGB").point(_SHADES).save(folder / f"{number}.webp", lossless=True)
        captions.append(demo.caption.get_text())
    template = Path(__file__).with_name("demo.html").read_text("utf-8")
    return Template(template, autoescape=True).render(demo=demo, name=folder.name, said=captions)
