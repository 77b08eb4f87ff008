"""Read Stata and Parquet files, in which each column keeps the type that it declares."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from invgame.errors import InputError
from invgame.files import decoding
from invgame.files.request import Request
from invgame.files.rows import Body, are_whole, merges

# Before Stata 13, a file starts with its version, its byte order and the byte 1.
DATASET = re.compile(rb"PAR1\x15|<stata_dta>|[\x66-\x73][\x00-\x02]\x01")


def read_dataset(data: bytes, request: Request) -> Body:
    """Name the columns, and return the observations as rows 1 and up."""
    try:
        frame = (_parquet if data.startswith(b"PAR1") else _stata)(data, request)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            f"{request.file} is not a readable Stata or Parquet file ({error}). "
            "Save it again, or as CSV."
        ) from error
    frame = frame[: request.last_row]
    rows, width = frame.shape
    if frame.empty:
        raise request.error(0, "there are no rows of data under this header.")
    if request.names is not None and len(request.names) != width:
        raise InputError(f"{request.file} has {width} columns. Give names= one name for each.")
    request.name_columns(0, frame.columns)
    columns = [_column(values) for _, values in frame.items()]
    return Body(columns, np.arange(rows) + 1, np.full(rows, width), range(width))


def _stata(data: bytes, request: Request) -> pd.DataFrame:
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        frame, label_sets = reader.read(convert_categoricals=False), reader.value_labels()
    # pandas has no public way to a variable's format, or to the name of its set of labels.
    for name, form in zip(request.names or frame, reader._fmtlist, strict=False):
        if unit := re.match("%-?t([wh])", form):
            request.per_year[name] = 52 if unit[1] == "w" else 2
    coded = {}
    for name, label_set in zip(frame, reader._lbllist, strict=True):
        values = frame[name]
        if label_set not in label_sets:
            continue
        labels = values.map(label_sets[label_set])
        if labels.count() == values.count() and not merges(values, labels):
            frame[name] = labels
        else:
            frame[name] = values.mask(labels.isin(request.missing))
            if found := dict(zip(values[labels.notna()], labels.dropna(), strict=True)):
                coded[name] = found
    if coded:
        request.warnings.append(
            f"{request.file}: where only some values have a label, or two share a label, the "
            f"numbers are read: {coded!r:.300}. If one marks a missing answer, list it in missing=."
        )
    return frame if re.search(b"<release>1(18|19|2)", data[:40]) else _recoded(frame, request)


def _recoded(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Decode the text of a file before Stata 14, which pandas has taken for Latin-1."""
    cells = frame.select_dtypes(exclude=["number", "datetime"]).to_numpy(object)
    texts = sorted(x for x in {*frame, *cells.flat} if not str(x).isascii())
    stored = "\x1e".join(texts).encode("latin-1")
    try:
        encoding = request.encoding or decoding.detect(stored, request)
    except InputError:
        encoding = "cp1252"
        request.warnings.append(
            f"{request.file} does not say its code page, and is read as cp1252. If text such as "
            f"{texts[0]!r:.60} looks wrong, pass encoding=."
        )
    decoded = decoding.decode(stored, encoding, request).split("\x1e")
    right = {old: new for old, new in zip(texts, decoded, strict=False) if old != new}
    return frame.replace(right).rename(columns=right)


def _parquet(data: bytes, request: Request) -> pd.DataFrame:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(f"{request.file} is a Parquet file. Run `pip install pyarrow`.") from None
    stored = parquet.ParquetFile(io.BytesIO(data))
    facts = stored.metadata
    size = sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups))
    # Repeated values are stored in next to no room, but take 8 bytes each in a DataFrame.
    request.check_size(max(size, 8 * facts.num_rows * facts.num_columns))
    frame = stored.read().to_pandas(integer_object_nulls=True)
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def _column(values: pd.Series) -> Any:
    """Bring a column to the usual types, as far as that keeps distinct cells apart."""
    if values.dtype in (object, "category"):
        values = pd.Series(pd.array(values.to_numpy(object)))
    kind = infer_dtype(values)
    if kind == "mixed":  # Parquet's lists and records
        return values.map(str, na_action="ignore").array
    if kind == "boolean" and not values.hasnans:
        return values.to_numpy(bool)
    if kind not in ("integer", "floating", "decimal"):
        return values.array
    numbers = values.to_numpy(float, na_value=np.nan)
    if values.dtype == np.float32:
        # Stata's default. 0.1 must not become 0.10000000149, nor 123456792 become 123456790.
        codes, distinct = pd.factorize(values.to_numpy(), use_na_sentinel=False)
        return np.where(are_whole(distinct), distinct, distinct.astype(str).astype(float))[codes]
    too_long = kind != "floating" and (abs(numbers) >= 2**53).any()
    return values.values if too_long or (kind == "decimal" and merges(values, numbers)) else numbers
