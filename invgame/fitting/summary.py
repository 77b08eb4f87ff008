"""A result's account of itself, as plain text, as HTML and as a DataFrame."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from invgame import text
from invgame.arguments import whole_number
from invgame.errors import InputError
from invgame.fitting.saving import Saved


@dataclass(frozen=True)
class Finding:
    """A ``code`` for programs, a ``message`` for people, and the ``parameters`` concerned."""

    code: str
    message: str
    parameters: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def label_text(label: Hashable) -> str:
    return " ".join(map(label_text, label)) if isinstance(label, tuple) else str(label)


def some(labels: Sequence[Hashable]) -> str:
    """The first few observations' labels, and how many more there are."""
    return text.first_few(labels, label_text)


@dataclass(frozen=True, kw_only=True)
class Summary:
    """``headline`` and ``remarks`` are for reading; ``facts`` and ``binding`` are the numbers.

    For `results_table`, ``legend`` says what stands beneath the estimates, ``auxiliary`` holds
    further estimates with their standard errors, and ``footer`` the lines below them.
    """

    headline: str
    facts: Mapping[str, float]
    parameters: pd.DataFrame
    findings: Sequence[Finding]
    notes: Sequence[str]
    remarks: Mapping[str, str] = field(default_factory=dict)
    binding: Mapping[Hashable, float] = field(default_factory=dict)
    legend: str = ""
    auxiliary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    footer: Mapping[str, float] = field(default_factory=dict)
    digits: int = 6

    def to_frame(self) -> pd.DataFrame:
        parameters = self.parameters.rename(columns={"estimate": "value"})
        items = [
            *({"section": "fit", "name": k, "value": x} for k, x in self.facts.items()),
            *({"section": "parameter", "name": k, **row} for k, row in parameters.iterrows()),
            *(
                {"section": "binding", "name": label_text(k), "value": x}
                for k, x in self.binding.items()
            ),
            *({"section": "finding", "name": f.code, "message": f.message} for f in self.findings),
            *({"section": "note", "name": "note", "message": note} for note in self.notes),
        ]
        columns = ["section", "name", "value", "lower", "upper", "message", *parameters]
        return pd.DataFrame(items, columns=list(dict.fromkeys(columns)))

    def to_text(self) -> str:
        table = self.parameters.reset_index().to_string(
            index=False, float_format=lambda x: f"{x:.{self.digits}g}"
        )
        lines = [
            textwrap.fill(f"{head}: {body}", 96, subsequent_indent="  ")
            for head, body in self._lines()
        ]
        return "\n".join([self.headline, *([table] if len(self.parameters) else []), *lines])

    def to_html(self) -> str:
        lines = "".join(
            f"<div><b>{head}:</b> {text.html_message(body)}</div>" for head, body in self._lines()
        )
        table = text.to_html(self.parameters.reset_index(), self.digits).replace(
            "<table", '<table style="margin: 0.4em 0"', 1
        )
        table = table if len(self.parameters) else ""
        return f'<div style="max-width: 52em"><b>{self.headline}</b>{table}{lines}</div>'

    def cells(
        self, names: Sequence[str], digits: int
    ) -> Iterator[tuple[tuple[int, object, str], object]]:
        """A column of `results_table`. Each key holds the table's part, the item and the label."""

        def short(x: float) -> float:
            return float(f"{x:.{digits}g}") + 0.0

        for missing in names if self.parameters.empty else ():
            yield (0, missing, missing), "empty"
            yield (0, missing, ""), ""
        auxiliary = pd.DataFrame(dict(self.auxiliary), ["estimate", "std_error"]).T
        for part, estimates in enumerate([self.parameters, auxiliary]):
            for name, row in estimates.map(short).iterrows():
                form = (
                    "({std_error:.15g})" if "std_error" in row else "[{lower:.15g}, {upper:.15g}]"
                )
                yield (part, name, str(name)), short(row["estimate"])
                yield (part, name, ""), text.Numeral(form.format_map(row))
        for name, x in self.footer.items():
            if isinstance(x, int):
                yield (2, name, name), x
            else:  # log-likelihoods are compared by their difference, however large they are
                yield (3, name, name), short(x) if abs(x) < 100 else round(x, 2)
        for i, note in enumerate([self.legend, *self.findings, *self.notes]):
            yield (4, i, "Note"), text.Note(getattr(note, "message", note))

    def _lines(self) -> list[tuple[str, str]]:
        findings = [(f.code, f.message) for f in self.findings] or [("Findings", "none")]
        return [*self.remarks.items(), *findings, *(("Note", note) for note in self.notes)]


class Shown(Saved, ABC):
    """A result that shows as a table in a notebook and prints as plain text."""

    names: tuple[str, ...]

    @property
    @abstractmethod
    def _summary(self) -> Summary: ...

    def to_frame(self) -> pd.DataFrame:
        """Everything that the result shows, one item a row."""
        return self._summary.to_frame()

    def to_table(self, digits: int = 4) -> pd.DataFrame:
        """The `results_table` of this result alone."""
        return results_table({"Estimate": self}, digits)

    def __repr__(self) -> str:
        return self._summary.to_text()

    def _repr_html_(self) -> str:
        return self._summary.to_html()


def results_table(fits: Mapping[str, Shown] | Iterable[Shown], digits: int = 4) -> pd.DataFrame:
    """Set fits side by side, as journals do.

    Parameters
    ----------
    fits : dict or list
        Results of `estimate`, `confidence_set` or `estimate_logit`, by the column's heading. Those
        in a list are numbered.
    digits : int
        Significant digits.

    Returns
    -------
    DataFrame
        A row for each parameter, with its range or standard error beneath, and then the counts
        and each fit's measure. The last rows hold the notes: what the ranges mean, and every
        finding. A notebook and `write_table` set them beneath the table.

    Examples
    --------
    >>> import invgame as ig
    >>> fit = ig.estimate(ig.Comparisons([[1], [-1]], [-3, 1], ["cost"]))
    >>> results_table({"Minimax": fit})["Minimax"].tolist()[:4]
    [2.0, '[1, 3]', 2, 0.0]
    """
    if not isinstance(fits, Mapping):
        each = fits if isinstance(fits, Iterable) else [fits]
        fits = {f"({i})": fit for i, fit in enumerate(each, 1)}
    if not fits or not all(isinstance(fit, Shown) for fit in fits.values()):
        raise InputError(
            "results_table takes results of estimate, confidence_set or estimate_logit, as in "
            "results_table({'Minimax': fit, 'Logit': logit})."
        )
    digits = whole_number(digits, "digits", 1, 10)
    columns = [dict(fit._summary.cells(fit.names, digits)) for fit in fits.values()]
    keys = sorted(dict.fromkeys(key for column in columns for key in column), key=lambda k: k[0])
    return text.Table(
        [[column.get(key, "") for column in columns] for key in keys],
        pd.Index([label for *_, label in keys], name="Parameter"),
        [label_text(heading) for heading in fits],
        dtype=object,
    )
