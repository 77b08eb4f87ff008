"""Pick one table out of z-Tree's output.

Each line starts with the session, the treatment and the name of a table. The tables interleave,
and each repeats its header, which may change from one treatment to the next.
"""

from collections import defaultdict

from invgame.files.request import Request
from invgame.files.rows import Rows, filled


def is_ztree(top: Rows) -> bool:
    """Tell whether the first rows are z-Tree's."""
    if len(top) < 2 or len(first := top[0][1]) < 4 or first[0] != top[1][1][0]:
        return False
    return str(first[1]).isdigit() and (first[2] == "globals" or first[3] == "Period")


def one_table(rows: Rows, request: Request) -> Rows:
    """Return a table's header, with every column that any of its headers names, and its rows."""
    request.missing.append("-")  # z-Tree's sign for a variable that was never set
    request.points = True
    tables = defaultdict(list)
    for line, cells in rows:
        if max(filled(cells)) > 2:
            tables[str(cells.pop(2))].append((line, cells))
    chosen = tables[request.choose(list(tables), "z-Tree table")]
    header_line, first = chosen[0]
    columns: dict = {}
    records = []
    for line, cells in chosen:
        extent = max(filled(cells)) + 1
        if cells[2] == first[2]:
            given = ["session", "treatment", *cells[2:extent]]
            # Two buttons of one name give two columns, which are told apart as pandas does.
            names = [f"{x}.{given[:j].count(x)}".removesuffix(".0") for j, x in enumerate(given)]
            columns |= dict.fromkeys(names, "")
        elif extent <= len(names) <= len(cells):
            records.append((line, dict(zip(names, cells, strict=False))))
        else:
            raise request.error(
                line,
                f"the row does not have the {len(names) + 1} cells of its header. Correct it, or "
                f"pass last_row={line - 1} if the data end there.",
            )
    body = [(line, list((columns | record).values())) for line, record in records]
    return [(header_line, list(columns)), *body]
