"""A result's account of itself, as plain text, as HTML and as a DataFrame."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from invgame import text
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
            f"<div><b>{head}:</b> {text.with_code(body, text.html, '<code>{}</code>')}</div>"
            for head, body in self._lines()
        )
        table = text.to_html(self.parameters.reset_index(), self.digits).replace(
            "<table", '<table style="margin: 0.4em 0"', 1
        )
        table = table if len(self.parameters) else ""
        return f'<div style="max-width: 52em"><b>{self.headline}</b>{table}{lines}</div>'

    def _lines(self) -> list[tuple[str, str]]:
        findings = [(f.code, f.message) for f in self.findings] or [("Findings", "none")]
        return [*self.remarks.items(), *findings, *(("Note", note) for note in self.notes)]


class Shown(Saved, ABC):
    """A result that shows as a table in a notebook and prints as plain text."""

    @property
    @abstractmethod
    def _summary(self) -> Summary: ...

    def to_frame(self) -> pd.DataFrame:
        """Everything that the result shows, one item a row."""
        return self._summary.to_frame()

    def __repr__(self) -> str:
        return self._summary.to_text()

    def _repr_html_(self) -> str:
        return self._summary.to_html()
