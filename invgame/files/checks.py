"""Refuse rows under the header that are not data: repeated headers, totals and notes."""

import re

import numpy as np
import pandas as pd

from invgame.files.request import Request
from invgame.files.rows import Body, has_number
from invgame.tables.cells import distinct, matching
from invgame.tables.source import name_key
from invgame.text import first_few

_SUMMARY = r"((grand |sub-? ?)?totals?|sum|mean|average|summe|gesamt|totale|totaal|total général):*"
_PROSE = r"(?=.*[^\W\d]{2})(.*[:#*].*|(\S+ ){3}.*)"  # a sign that no label has, or four words


def check_rows(table: pd.DataFrame, body: Body, request: Request) -> None:
    """Refuse such a row. Each is known by its label, which is its first cell that is not blank."""

    def refuse(i: int, cause: str, may_end: bool = True) -> None:
        end = f", or pass last_row={body.lines[i - 1]} if the data end there"
        raise request.error(body.lines[i], f"{cause}{end if i and may_end else ''}.")

    rest = np.arange(len(table))  # the rows whose label has not been met yet
    for name, values in table.items():
        labels = values.values[rest]
        if values.dtype.kind == "O":
            texts, codes, _ = distinct(labels, "", str)
            for i in rest[matching(re.escape(name), texts)[codes]]:
                words = table.iloc[i].filter(regex=r"^(?!Unnamed: |\d+$)")
                if words.map(name_key).tolist() == list(map(name_key, words.index)):
                    refuse(i, "the header is repeated here. Delete the row")
            if matching(_SUMMARY, texts).any() and name not in request.verbatim:
                # Beside a Total, a label such as North Total is a summary too.
                is_summary = matching(f"(.* )?{_SUMMARY}( .*)?", texts)
                found, rows = list(texts[is_summary]), rest[is_summary[codes]]
                cause = (
                    f"{found[0]!r} looks like a summary of other rows. Delete each such row "
                    f"({first_few(found)}), or pass text=[{name!r}] if these are names"
                )
                refuse(rows[0], cause, may_end=np.ptp(rows) < len(rows))
        if not len(rest := rest[pd.isna(labels)]):
            break

    if request.last_row:
        return
    labels, fix = table.iloc[:, 0], f"Delete it, or pass last_row={body.lines[-1]} if it is data"
    # Notes are prose that stands alone in the last rows, under a table that has numbers.
    for i in np.flatnonzero(body.extents > request.names.index(labels.name) + 1)[-1:] + 1:
        if matching(_PROSE, labels[i:]).any() and has_number(table.iloc[0].dropna()):
            refuse(i, f"'{labels[i]:.60}' looks like a note under the table. {fix}")
    # A total may also be the one row without a label, and add up a column.
    if labels.count() == len(table) - 1 > 1 and pd.isna(labels.iloc[-1]):
        numbers = table.select_dtypes("number")
        if (abs(numbers[:-1].sum() / numbers.iloc[-1] - 1) <= 1e-3).any():
            refuse(-1, f"the row looks like a total. {fix}")
