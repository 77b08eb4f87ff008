"""The class game's answers, as a form or a hand-kept spreadsheet gives them."""

import re
import unicodedata
from difflib import SequenceMatcher
from itertools import combinations, product

import pandas as pd

from invgame import tables
from invgame.errors import InputError

#: The words that give a column away, the surest first. The quantity is looked for before the
#: market, since its question may mention the market too.
_CLUES = {
    "quantity": ["quantity"],
    "student": ["seat", "name", "student"],
    "card": ["card", "cost"],
    "market": ["market"],
}


def find_columns(sheet: pd.DataFrame, named: dict[str, str]) -> dict[str, str]:
    """The header that holds each of student, card, market and quantity, or of market 1, 2, ...

    Those that are not ``named`` are found by a word in the header. Empty columns are passed
    over, and of several that fit, the first is taken.
    """
    found = {tables.name_key(role): str(tables.find_column(sheet, h)) for role, h in named.items()}
    if unknown := [role for role in found if role not in _CLUES and not _market(role)]:
        raise InputError(f"columns: {unknown[0]!r} must be one of {[*_CLUES, 'market 1']}.")
    free = [h for h in sheet.dropna(axis=1, how="all") if h not in found.values()]
    found = {f"market {_market(h)}": h for h in reversed(free) if _market(h)} | found
    is_wide = any(map(_market, found))
    for role in ["student", "card"] if is_wide else _CLUES:
        for clue, header in product(_CLUES[role], free):
            if clue in _words(header) and header not in found.values():
                found.setdefault(role, header)
        if role not in found and role != "card":
            raise InputError(
                f"Which column holds the {role}? The sheet has {list(sheet)}. Name it at the top, "
                f"as in columns = {{{role!r}: 'its header'}}. If each market has a column of its "
                "own, call them 'market 1', 'market 2' and so on."
            )
    return dict(sorted(found.items()))


def one_row_an_answer(sheet: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    """The row in the file, student, card, market and quantity of each answer, still as typed."""
    typed = pd.DataFrame({role: sheet[header] for role, header in columns.items()})
    typed["row"] = tables.file_rows(sheet)
    if markets := list(filter(_market, columns)):
        typed = pd.concat(typed.assign(market=_market(m), quantity=typed[m]) for m in markets)
    typed = typed.sort_values("row", kind="stable", ignore_index=True)
    return typed.reindex(columns=["row", *_CLUES]).fillna("")


def namesakes(cards: pd.Series) -> list[tuple[str, str]]:
    """The pairs of names that are probably one person, given each name's card.

    Their cards do not differ, and each word of the shorter name is in the longer one, but for
    accents, an initial or a slip of the finger.
    """
    return [
        (short, long)
        for short, long in combinations(sorted(cards.index, key=len), 2)
        if _words(short)
        and all(any(_alike(word, other) for other in _words(long)) for word in _words(short))
        and cards[[short, long]].nunique() < 2
    ]


def _market(header: str) -> str:
    """The number in a header such as ``Market 3: your quantity``, but not in ``Market 1-6``."""
    return "".join(re.findall(r"market ?(\d+)(?! ?(?:-|–|to) ?\d)", tables.name_key(header))[:1])


def _words(name: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", tables.name_key(name)))
    return re.findall(r"\d+|[^\W\d]+", plain)


def _alike(word: str, other: str) -> bool:
    if word.isdigit():
        return word == other
    return other.startswith(word) or SequenceMatcher(None, word, other).ratio() >= 0.8
