"""Render notebooks and Markdown as HTML that needs no script and no network."""

import re
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

import nbformat
from jinja2 import pass_context
from math_core import LatexError, LatexToMathML
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from invgame.errors import InputError
from invgame.runner.notebooks import has_tag

_WIDGET = "application/vnd.jupyter.widget-view+json"


class _MathMLRenderer(IPythonRenderer):
    """Write equations as MathML, where nbconvert would leave them to MathJax from a CDN."""

    def __init__(self, page: str, attachments: dict[str, Any] | None) -> None:
        super().__init__(escape=False, exclude_anchor_links=True, attachments=attachments)
        self.page = page
        self.converter = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)

    def inline_math(self, body: str) -> str:
        return self._mathml(body, display=False)

    def block_math(self, body: str) -> str:
        return self._mathml(body, display=True)

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(rf"\begin{{{name}}}{body}\end{{{name}}}")

    def _mathml(self, latex: str, display: bool) -> str:
        try:
            return self.converter.convert_with_local_state(latex, displaystyle=display)
        except LatexError as error:
            raise InputError(
                f"Cannot render the equation `{latex.strip()}` in {self.page}: {error} "
                r"Rewrite it, or write \$ for a plain dollar sign."
            ) from None


def markdown_html(source: str, page: str, attachments: dict[str, Any] | None = None) -> str:
    """Render Markdown with its equations. ``page`` names it in errors."""
    return MarkdownWithMath(renderer=_MathMLRenderer(page, attachments)).render(source)


def notebook_html(notebook: nbformat.NotebookNode, page: str) -> str:
    """Render the cells of a notebook, each widget as its still picture."""
    notebook = deepcopy(notebook)
    notebook.metadata.pop("widgets", None)
    notebook.cells = [cell for cell in notebook.cells if not has_tag(cell, "injected-parameters")]
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            if "data" in output:
                output.data = _static(output.data)
                if "image/png" in output.data:
                    output.metadata.setdefault("alt", "The picture that the cell above draws")

    @pass_context
    def markdown(context: Mapping[str, Any], source: str) -> str:
        return markdown_html(source, page, context.get("cell", {}).get("attachments"))

    exporter = HTMLExporter(
        template_name="basic",
        filters={"markdown2html": markdown},
        preprocessors=[CoalesceStreamsPreprocessor(enabled=True)],  # a progress bar's last state
        exclude_input_prompt=True,
        exclude_output_prompt=True,
    )
    return exporter.from_notebook_node(notebook)[0]


def slug(heading: str) -> str:
    """Return one anchor for a heading and for its GitHub and Jupyter spellings.

    >>> slug("Coke's beliefs"), slug("Coke's-beliefs"), slug("cokes-beliefs")
    ('cokes-beliefs', 'cokes-beliefs', 'cokes-beliefs')
    """
    return re.sub(r"[^\w-]", "", heading.strip().lower().replace(" ", "-"))


def _static(data: dict[str, Any]) -> dict[str, Any]:
    if _WIDGET in data:
        if "image/png" in data:
            return {"image/png": data["image/png"]}
        return {"text/markdown": "*Open the notebook in JupyterLab to see this widget.*"}
    if "text/latex" in data and "text/html" not in data:
        return {"text/markdown": data["text/latex"]}
    return {kind: value for kind, value in data.items() if kind != "application/javascript"}
