"""Keep users' names as text in HTML, LaTeX, Markdown, plot labels and spreadsheets."""

import csv
import io
import math
import os
import re
from collections.abc import Callable, Sequence
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from invgame.errors import InputError

# The classes that MathJax 2 and MathJax 3 leave alone.
_NO_MATH = "tex2jax_ignore mathjax_ignore"
#: Labels that a message names before the rest are only counted.
_NAMED = 8
_LATEX = str.maketrans(
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: "{" + sign + "}" for sign in "[]*"}  # after \\ these would be its arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)


class _Number(str):
    """A formatted number, which needs no escaping."""


def _one_line(text: object) -> str:
    return re.sub(r"[\x00-\x1f]+", " ", str(text))


def first_few(labels: Sequence[Any], spell: Callable[[Any], str] = repr) -> str:
    """List the first few labels for a message, and count the rest."""
    more = f" and {len(labels) - _NAMED:,} more" if len(labels) > _NAMED else ""
    return ", ".join(map(spell, labels[:_NAMED])) + more


def html(text: object) -> str:
    """Escape text for the content of an HTML element, and keep MathJax from typesetting it.

    Examples
    --------
    >>> html("<b>R&D")
    '&lt;b&gt;R&amp;D'
    """
    safe = escape(str(text))
    return f'<span class="{_NO_MATH}">{safe}</span>' if "$" in safe or "\\" in safe else safe


def latex(text: object) -> str:
    r"""Escape text for LaTeX's text mode.

    Examples
    --------
    >>> print(latex("R&D_1"))
    R\&D\_1
    """
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def markdown(text: object) -> str:
    r"""Escape text for a Markdown paragraph or table cell.

    Examples
    --------
    >>> print(markdown("a|b_1"))
    a\|b\_1
    """

    def protect(match: re.Match[str]) -> str:
        sign = match[0]
        if sign in "<>&":
            return escape(sign)
        # Jupyter looks for maths after Markdown has removed the backslash, but not across tags.
        return f"<span>\\{sign}</span>" if sign in "$\\" else "\\" + sign

    safe = re.sub(r"[\\`*_\[\]<>&|$~#]", protect, _one_line(text).strip())
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[-+]))", r"\1\\", safe)  # what would start a list


def plot_label(text: object) -> str:
    r"""Escape text for matplotlib: no mathtext, and no leading underscore to hide it from legends.

    Examples
    --------
    >>> print(plot_label("$ cost $"))
    \$ cost \$
    """
    safe = str(text).replace("$", r"\$")
    return "\u200b" + safe if safe.startswith("_") else safe


def with_code(message: str, protect: Callable[[str], str], code: str) -> str:
    """Escape a message with ``protect``, and put what it has in backticks into the form ``code``.

    Examples
    --------
    >>> with_code("R&D: use `ols`", html, "<code>{}</code>")
    'R&amp;D: use <code>ols</code>'
    """
    parts = map(protect, re.split(r"(?<!\w)`([^`]+)`(?!\w)", message))
    return "".join(code.format(part) if i % 2 else part for i, part in enumerate(parts))


def _format(value: object, digits: int) -> str:
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return _Number(value)
    number = float(value) + 0.0  # adding zero turns -0.0 into 0.0
    return _Number(f"{number:.{digits}g}")


def _grid(frame: pd.DataFrame, digits: int, protect: Callable[[str], str]) -> list[list[str]]:
    """Return the header and the rows as strings, with all text passed through `protect`."""
    rows = [[str(name) for name in frame.columns]]
    rows += [[_format(v, digits) for v in row] for row in frame.itertuples(index=False, name=None)]
    return [[cell if isinstance(cell, _Number) else protect(cell) for cell in row] for row in rows]


def _numeric(frame: pd.DataFrame) -> list[bool]:
    return [dtype.kind in "iuf" for dtype in frame.dtypes]


def to_html(frame: pd.DataFrame, digits: int = 6) -> str:
    """Write a frame as an HTML table.

    Parameters
    ----------
    frame : DataFrame
        The index is not written, and NaN is blank.
    digits : int
        Significant digits.

    Returns
    -------
    str
    """
    header, *rows = _grid(frame, digits, escape)

    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>\n"

    return (
        f'<table class="dataframe {_NO_MATH}">\n<thead>\n{line(header, "th")}</thead>\n'
        f"<tbody>\n{''.join(line(row, 'td') for row in rows)}</tbody>\n</table>\n"
    )


def to_markdown(frame: pd.DataFrame, digits: int = 6) -> str:
    """Write a frame as a Markdown table. The arguments are those of `to_html`."""
    header, *rows = _grid(frame, digits, markdown)
    rule = ["---:" if numeric else "---" for numeric in _numeric(frame)]
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])


def to_latex(frame: pd.DataFrame, digits: int = 6) -> str:
    """Write a frame as a ``tabular`` that needs no package. The arguments are as for `to_html`."""

    def cell(text: str) -> str:
        if not isinstance(text, _Number):
            return text
        maths = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace("inf", r"\infty")
        return text if maths == text and "-" not in text else f"${maths}$"

    header, *rows = (" & ".join(map(cell, row)) + r" \\" for row in _grid(frame, digits, latex))
    align = "".join("r" if numeric else "l" for numeric in _numeric(frame))
    lines = [rf"\begin{{tabular}}{{{align}}}", r"\hline", header, r"\hline", *rows, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _to_csv(frame: pd.DataFrame, digits: int) -> str:
    def protect(text: str) -> str:
        text = re.sub(r"\r\n?", "\n", text)
        return "'" + text if re.match(r"\s*[-=+@]|\t", text) else text

    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(_grid(frame, digits, protect))
    return stream.getvalue()


def _write_xlsx(frame: pd.DataFrame, path: Path, digits: int) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    for i, row in enumerate(_grid(frame, digits, lambda t: ILLEGAL_CHARACTERS_RE.sub(" ", t)), 1):
        for j, text in enumerate(row, 1):
            if isinstance(text, _Number) and math.isfinite(float(text)):
                book.active.cell(i, j, float(text))
            elif text:
                cell = book.active.cell(i, j, str(text))
                cell.data_type, cell.quotePrefix = "s", True  # text now, and after an edit
    book.save(path)


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], digits: int = 10) -> None:
    """Save a frame in the format that the path's suffix names.

    Parameters
    ----------
    frame : DataFrame
        The index is not written, and NaN is blank.
    path : str or path
        Ends in .csv, .xlsx, .md, .tex or .html. In a CSV, text that a spreadsheet would take for
        a formula gets a leading apostrophe.
    digits : int
        Significant digits.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    writers = {".csv": _to_csv, ".md": to_markdown, ".tex": to_latex, ".html": to_html}
    if suffix == ".xlsx":
        _write_xlsx(frame, path, digits)
    elif suffix in writers:
        start = '<meta charset="utf-8">\n' if suffix == ".html" else ""
        path.write_text(start + writers[suffix](frame, digits), encoding="utf-8", newline="\n")
    else:
        raise InputError(f"{path.name}: use the suffix .csv, .xlsx, .md, .tex or .html.")
