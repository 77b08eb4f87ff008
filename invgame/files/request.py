"""One call of `read_table`: its options, checked once, and what is found out along the way."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from invgame.errors import InputError
from invgame.tables.source import ATTRIBUTE, Source, find_column, name_key

MAX_BYTES = 500_000_000
FORMATS = "CSV, TSV, xlsx, xls, ods, Stata or Parquet"

_ROW = lambda n: isinstance(n, int | np.integer) and n > 0, "a row, counted from 1"
_ALLOWED: dict = {
    "delimiter": (
        lambda sign: isinstance(sign, str) and len(sign) == 1 and sign not in '"\r\n',
        "one character, such as ';' or '\\t'",
    ),
    "decimal": (lambda mark: mark in (".", ","), "'.' or ','"),
    "header_row": _ROW,
    "last_row": _ROW,
    "names": (lambda names: is_list_like(names) and any(map(str, names)), "a list of names"),
    "dayfirst": (lambda flag: flag in (True, False), "True or False"),
    "origin": (lambda name: name in ("excel", "stata"), "'excel' or 'stata'"),
}


class Request(Source):
    """The arguments of `read_table`, and what is found out about the file as it is read."""

    on_disk = False  # whether pandas can read the same bytes from the path
    points = False

    def check(self) -> None:
        """Refuse a bad option, and tidy the others."""
        for name, (test, wanted) in _ALLOWED.items():
            if (value := getattr(self, name)) is not None and not test(value):
                raise InputError(f"{name}={value!r} must be {wanted}.")
        self.path: Path = Path(self.path).expanduser().absolute()
        self.file = self.path.name
        self.missing, self.flags = listed(self.missing), listed(self.flags)
        self.per_year = {}
        self.warnings: list[str] = []  # given only once the whole file has been read

    def error(self, line: int, cause: str, column: str | None = None) -> InputError:
        """Make an error about a place in the file."""
        return InputError(f"{self.place(line, column)}{self.merged}: {cause}")

    def check_size(self, size: int, verb: str = "unpacks to") -> None:
        """Refuse a size over the limit."""
        if size > self.max_bytes:
            raise InputError(
                f"{self.file} {verb} more than the size limit of {int(self.max_bytes):,} bytes. "
                "Keep only the data you need, or pass a larger max_bytes=."
            )

    def name_columns(self, line: int, cells: Any) -> None:
        """Settle the header's cells, the columns' names, and which columns are `verbatim`."""
        self.header = listed(cells if self.names is None else self.names)
        # _x000D_ is how a workbook stores a carriage return, and some exports keep it.
        self.names: list[str] = [
            re.sub(r"\s*(?:(?:[\r\n]|_x000[AD]_)\s*)+", " ", name).strip() or f"Unnamed: {j}"
            for j, name in enumerate(self.header)
        ]
        empty = pd.DataFrame(columns=self.names, dtype=float)
        for name in empty.columns[empty.columns.duplicated()]:
            cause = "two columns have this name. Rename one, or pass names= and header_row=."
            raise self.error(line, cause, name)
        self.header_row = line
        empty.attrs[ATTRIBUTE] = {"file": self.file, "header_row": line}
        everything = self.text is True
        named = () if isinstance(self.text, bool) else self.text
        self.text = [find_column(empty, x) for x in listed(named)]
        self.verbatim = set(self.names if everything else self.text)

    def choose(self, titles: list, kind: str) -> str:
        """Find the title that `sheet` means: by position, by name, or as the only one."""
        sheet = self.sheet
        if sheet in titles:
            return sheet
        if isinstance(sheet, int) and 0 <= sheet < len(titles):
            return titles[sheet]
        named = [title for title in titles if sheet is None or name_key(title) == name_key(sheet)]
        if len(named) == 1:
            return named[0]
        cause = f"has several {kind}s with data" if sheet is None else f"has no {kind} {sheet!r}"
        raise InputError(f"{self.file} {cause}. Pass sheet= with one of {str(titles)[1:-1]}.")


def listed(names: Any) -> list[str]:
    """Give none, one or several names as a list."""
    return [] if names is None else list(map(str, names if is_list_like(names) else [names]))
