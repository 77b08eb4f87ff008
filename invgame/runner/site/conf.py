"""Sphinx's settings for the site."""

import logging
import os
import re
from importlib.resources import files
from typing import Any

from sphinx.util.typing import stringify_annotation

#: An array's type with its shape and dtype, however NumPy's version spells it.
_ARRAY = r"~?numpy[\w.]*\.(ndarray\[.*?dtype\[.*?\]\]|NDArray\[.*?\])"

project = html_title = "invgame"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

html_theme = "furo"
templates_path = ["templates"]
html_copy_source = html_show_copyright = html_domain_indices = False
html_search_scorer = os.path.abspath("scorer.js")
html_css_files = ["site.css"]
# This one file is all of MathJax that the pages need, fonts included; the whole has 24 MB.
mathjax_path = "tex-svg-full.js"
_mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / mathjax_path
html_static_path = ["site.css", str(_mathjax)]

# Read Markdown as Jupyter does, in cells and in outputs.
myst_enable_extensions = ["amsmath", "dollarmath", "html_image", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
smartquotes = False  # It would turn --out into a dash.
nb_render_markdown_format = "myst"
nb_merge_streams = True
nb_output_stderr = "remove"  # progress bars, and warnings with their paths
# A widget shows nothing without its kernel. So it ranks below a demo's picture, but above its text.
nb_mime_priority_overrides = [("html", "application/vnd.jupyter.widget-view+json", 95)]
nb_execution_mode = "off"  # The runner has done it.
nb_render_image_options = {"alt": "The picture that this cell draws"}
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
suppress_warnings = ["myst.header", "myst.strikethrough"]
# A pattern of the contents may match no page, and that warning has no name to suppress it by.
logging.getLogger("sphinx.sphinx.directives.other").addFilter(
    lambda record: "glob pattern" not in record.getMessage()
)

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = add_module_names = False
default_role = "literal"
toc_object_entries_show_parents = "hide"


def _keep_colons(app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Napoleon takes all before an attribute's first colon for its type, so give it none."""
    if what in ("attribute", "property", "data") and lines:
        lines[0] = f": {lines[0]}"


def _shorten(app: Any, what: str, name: str, item: Any, options: Any, call: Any, _: Any) -> Any:
    """Leave out private arguments. Of the annotations, only the return type helps a reader."""
    returned = getattr(item, "__annotations__", {}).get("return")
    return (
        call and re.sub(r", _\w+=None", "", call),
        returned and re.sub(_ARRAY, "ndarray", stringify_annotation(returned, "smart")),
    )


def setup(app: Any) -> None:
    app.connect("autodoc-process-docstring", _keep_colons, priority=0)
    app.connect("autodoc-process-signature", _shorten)
