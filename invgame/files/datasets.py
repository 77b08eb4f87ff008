"""Read Stata and Parquet files. They declare their columns' types, and each column keeps its own."""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from invgame.errors import InputError
from invgame.files import decoding
from invgame.files.request import Request
from invgame.files.rows import Body, merges

# Before Stata 13, a file starts with its version, its byte order and the byte 1.
DATASET = re.compile(rb"PAR1\x15|<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_PER_YEAR = {"w": 52, "h": 2}  # Stata's weeks and half-years, which their dates do not show


def read_dataset(data: bytes, request: Request) -> tuple[list[str], Body]:
    """Return the names, and the observations as rows 1 and up."""
    try:
        frame = (_parquet if data.startswith(b"PAR1") else _stata)(data, request)
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(
            f"{request.file} is not a readable Stata or Parquet file ({error}). "
            "Save it again, or as CSV."
        ) from error
    frame = frame.iloc[: request.last_row]
    if frame.empty:
        raise request.error(0, "there are no rows of data under this header.")
    rows, width = frame.shape
    if request.names is not None and len(request.names) != width:
        raise InputError(f"{request.file} has {width} columns. Give names= one name for each.")
    columns = [_column(values) for _, values in frame.items()]
    return list(frame), Body(columns, np.arange(rows) + 1, np.full(rows, width), range(width))


def _stata(data: bytes, request: Request) -> pd.DataFrame:
    with pd.read_stata(io.BytesIO(data), iterator=True) as reader:
        frame = reader.read(convert_categoricals=False)
        # pandas has no public way to a variable's format, or to the name of its set of labels.
        sets, declared = (
            reader.value_labels(),
            zip(frame, reader._lbllist, reader._fmtlist, strict=True),
        )
    request.facts["per_year"], coded = {}, []
    for name, label_set, form in declared:
        if unit := re.match(r"%-?t([wh])", form):
            request.facts["per_year"][name] = _PER_YEAR[unit[1]]
        values, labels = frame[name], sets.get(label_set, {})
        used = {int(x): labels[x] for x in values.dropna().unique() if x in labels}
        named = values.map(used)
        if used and named.count() == values.count() and not merges(values, named):
            frame[name] = named
        elif used:
            frame[name] = values.mask(named.isin(request.missing))
            if used := {
                x: label
                for x, label in used.items()
                if label not in request.missing and str(x) not in request.missing
            }:
                coded.append(f"'{name}' ({str(used)[1:-1]:.100})")
    if coded:
        request.warnings.append(
            f"{request.file}: where only some values have a label, or two share a label, the column "
            f"is read as its numbers: {', '.join(coded[:5])}{' and more' * (len(coded) > 5)}. If a "
            "number stands for a missing answer, pass its label in missing=."
        )
    return frame if re.match(rb".*?<release>1(18|19|2)", data[:40]) else _recoded(frame, request)


def _recoded(frame: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Decode the text of a file before Stata 14, which pandas has taken for Latin-1."""
    columns = frame.select_dtypes(exclude=["number", "datetime"])
    texts = {x for x in {*frame, *columns.to_numpy().flat} if not str(x).isascii()}
    try:
        sample = "\n".join(sorted(texts)).encode("latin-1")
        encoding = request.encoding or decoding.detect(sample, request)
    except InputError:
        encoding = "cp1252"
        request.warnings.append(
            f"{request.file} does not say its code page, and is read as cp1252. If text such as "
            f"{min(texts)!r:.60} looks wrong, pass encoding=."
        )
    right = {text: decoding.decode(text.encode("latin-1"), encoding, request) for text in texts}
    frame[columns.columns] = columns.map(lambda x: right.get(x, x))
    return frame.rename(columns=right)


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
    if values.dtype == "category":
        values = values.astype(object)
    if values.dtype == object:  # Parquet's lists and records cannot be compared
        values = (
            values.map(lambda x: x if pd.api.types.is_hashable(x) else str(x))
            if infer_dtype(values) == "mixed"
            else values.convert_dtypes()
        )
    if values.dtype.kind == "b":
        return values.array if values.hasnans else values.to_numpy(bool)
    if values.dtype.kind not in "iuf" and infer_dtype(values) != "decimal":
        return values.array
    numbers = values.to_numpy(float, na_value=np.nan)
    if values.dtype == np.float32:  # Stata's default: 0.1 must not become 0.10000000149
        codes, distinct = pd.factorize(values.to_numpy(), use_na_sentinel=False)
        return np.where(
            numbers == np.rint(numbers), numbers, distinct.astype(str).astype(float)[codes]
        )
    exact = values.dtype.kind == "f" or not (abs(numbers) >= 2**53).any()
    return (
        numbers
        if exact and not (values.dtype == object and merges(values, numbers))
        else values.values
    )
