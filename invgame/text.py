"""Keep users' names as text in HTML, LaTeX, Markdown, plot labels and spreadsheets."""

import os
import re
import textwrap
import warnings
from collections.abc import Callable, Sequence
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from invgame.errors import InputError

__all__ = [
    "first_few",
    "html",
    "latex",
    "markdown",
    "plot_label",
    "to_html",
    "to_latex",
    "to_markdown",
    "write_table",
]

# The classes that MathJax 2 and MathJax 3 leave alone.
_NO_MATH = "tex2jax_ignore mathjax_ignore"
#: Labels that a message names before the rest are only counted.
_NAMED = 8
_CODE = re.compile(r"(?<!\w)`([^`]+)`(?!\w)")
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
_MARKDOWN = str.maketrans(
    {sign: "\\" + sign for sign in "`*_[]|~#"}
    | {"<": "&lt;", ">": "&gt;", "&": "&amp;"}
    # Jupyter looks for maths after Markdown has removed the backslash, but not across tags.
    | {"$": r"<span>\$</span>", "\\": r"<span>\\</span>"}
)


class Numeral(str):
    """A formatted number or range, which needs no escaping."""


class Note(str):
    """A cell that is a note on its column. A page shows it beneath the table."""


class Table(pd.DataFrame):
    """A DataFrame that shows its `Note` cells in full, and is written with its index."""

    @property
    def _constructor(self) -> type["Table"]:
        return Table

    def _repr_html_(self) -> str:
        return to_html(self.reset_index(allow_duplicates=True), 10)

    def __repr__(self) -> str:
        body, notes = _apart(self)
        cells = body.map(_format, digits=10).to_string(index_names=False)
        return "\n".join([cells, *(textwrap.fill(note, 96) for note in notes)])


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
    safe = _one_line(text).strip().translate(_MARKDOWN)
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


def _with_code(message: str, protect: Callable[[str], str], code: str) -> str:
    """Escape a message with ``protect``, and set what it has in backticks as ``code``."""
    parts = map(protect, _CODE.split(message))
    return "".join(code.format(part) if i % 2 else part for i, part in enumerate(parts))


def html_message(message: str) -> str:
    """As `html`, but what stands in backticks is shown as code.

    Examples
    --------
    >>> html_message("R&D: use `ols`")
    'R&amp;D: use <code>ols</code>'
    """
    return _with_code(message, html, "<code>{}</code>")


def _format(value: object, digits: int, protect: Callable[[str], str] = str) -> str:
    """Write a cell: a number as a `Numeral`, and anything else as text, through `protect`."""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real | Numeral):
        return protect(str(value))
    if isinstance(value, Integral | Numeral):
        return Numeral(value)
    return Numeral(f"{float(value):z.{digits}g}")  # z turns -0 into 0


def _grid(frame: pd.DataFrame, digits: int, protect: Callable[[str], str]) -> list[list[str]]:
    """Return the header and the rows as strings, with all text passed through `protect`."""
    rows = [map(str, frame.columns), *frame.itertuples(index=False, name=None)]
    return [[_format(value, digits, protect) for value in row] for row in rows]


def _apart(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The rows without notes, and each note once, after the columns that it is about."""
    about: dict[str, list[str]] = {}
    plain = np.ones(len(frame), dtype=bool)
    for (j, i), cell in np.ndenumerate(frame.to_numpy(object).T):
        if isinstance(cell, Note):
            about.setdefault(cell, []).append(str(frame.columns[j]))
            plain[i] = False
    notes = [f"{', '.join(columns)}: {note}" for note, columns in about.items()]
    return frame[plain], notes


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
    frame, notes = _apart(frame)
    header, *rows = _grid(frame, digits, escape)

    def line(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>\n"

    return (
        f'<table class="dataframe {_NO_MATH}">\n<thead>\n{line(header, "th")}</thead>\n'
        f"<tbody>\n{''.join(line(row, 'td') for row in rows)}</tbody>\n</table>\n"
    ) + "".join(f"<div><small>{html_message(note)}</small></div>\n" for note in notes)


def to_markdown(frame: pd.DataFrame, digits: int = 6) -> str:
    """Write a frame as a Markdown table. The arguments are those of `to_html`."""
    frame, notes = _apart(frame)
    header, *rows = _grid(frame, digits, markdown)
    rule = ["---:" if dtype.kind in "iuf" else "---" for dtype in frame.dtypes]
    table = "".join(f"| {' | '.join(row)} |\n" for row in [header, rule, *rows])
    return table + "".join(f"\n{markdown(note.replace('`', ''))}\n" for note in notes)


def to_latex(frame: pd.DataFrame, digits: int = 6) -> str:
    """Write a frame as a ``tabular`` that needs no package. The arguments are as for `to_html`."""

    def cell(text: str) -> str:
        if not isinstance(text, Numeral):
            return text
        maths = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text).replace("inf", r"\infty")
        return f"${maths}$" if re.search(r"[^\d.]", maths) else text

    frame, notes = _apart(frame)
    header, *rows = (" & ".join(map(cell, row)) + r" \\" for row in _grid(frame, digits, latex))
    align = "".join("r" if dtype.kind in "iuf" else "l" for dtype in frame.dtypes)
    align = "l".ljust(len(align), "c") if notes else align  # journals centre estimates
    lines = [
        rf"\begin{{tabular}}{{{align}}}",
        r"\hline",
        header,
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
    ]
    for note in notes:
        said = _with_code(note, latex, r"\texttt{{{}}}")
        lines.append(rf"\par\smallskip\noindent\parbox{{\linewidth}}{{\footnotesize {said}}}")
    return "\n".join([*lines, ""])


def _to_csv(frame: pd.DataFrame, digits: int) -> str:
    def protect(text: str) -> str:
        text = re.sub(r"\r\n?", "\n", text)
        return "'" + text if re.match(r"\s*[-=+@]|\t", text) else text

    cells = pd.DataFrame(_grid(frame, digits, protect))
    return cells.to_csv(header=False, index=False, lineterminator="\n")


def _write_xlsx(frame: pd.DataFrame, path: Path, digits: int) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    for i, row in enumerate(_grid(frame, digits, lambda t: ILLEGAL_CHARACTERS_RE.sub(" ", t)), 1):
        for j, text in enumerate(row, 1):
            if isinstance(text, Numeral) and text[-1].isdigit():
                book.active.cell(i, j, float(text))
            elif text:
                cell = book.active.cell(i, j, str(text))
                cell.data_type, cell.quotePrefix = "s", True  # text now, and after an edit
    book.save(path)


def write_table(
    frame: Any, path: str | os.PathLike[str], digits: int = 10, *, index: bool | None = None
) -> None:
    """Save a table or a fit in the format that the path's suffix names.

    Parameters
    ----------
    frame : DataFrame, Estimate, ConfidenceSet or LogitFit
        NaN is blank. A fit goes into .csv and .xlsx as its ``to_frame()``, and into the other
        formats as its `results_table`, to four digits at most.
    path : str or path
        Ends in .csv, .xlsx, .md, .tex or .html. In a CSV, text that a spreadsheet would take for
        a formula gets a leading apostrophe.
    digits : int
        Significant digits.
    index : bool, optional
        Whether to write the index. By default only that of a `results_table` is written, and a
        warning says if another one has a name.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if hasattr(type(frame), "to_table"):
        frame = frame.to_frame() if suffix in (".csv", ".xlsx") else frame.to_table(min(digits, 4))
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"write_table takes a DataFrame or a fit; got {type(frame).__name__}. Put the numbers "
            "in a pd.DataFrame, or several fits in a results_table."
        )
    if index is None and (lost := [x for x in frame.index.names if x not in (None, *frame)]):
        index = isinstance(frame, Table)
        if not index:
            warnings.warn(
                f"The index {first_few(lost)} is not written. Pass index=True to write it, or "
                "index=False to leave it out.",
                stacklevel=2,
            )
    frame = frame.reset_index(allow_duplicates=True) if index else frame
    writers = {".csv": _to_csv, ".md": to_markdown, ".tex": to_latex, ".html": to_html}
    if suffix == ".xlsx":
        _write_xlsx(frame, path, digits)
    elif suffix in writers:
        start = '<meta charset="utf-8">\n' if suffix == ".html" else ""
        path.write_text(start + writers[suffix](frame, digits), encoding="utf-8", newline="\n")
    else:
        raise InputError(f"{path.name}: use the suffix .csv, .xlsx, .md, .tex or .html.")
