"""An estimate's account of itself, as plain text, as HTML and as a DataFrame."""

import textwrap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from invgame import text
from invgame.fitting.diagnostics import Finding

#: Binding observations that are named before the rest are only counted.
_SHOWN = 8


def label_text(label: Hashable) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


@dataclass(frozen=True)
class Summary:
    loss: str
    epsilon: float
    rows: int
    observations: int
    dim: int
    parameters: pd.DataFrame
    binding: Sequence[Hashable]
    findings: Sequence[Finding]
    notes: Sequence[str]

    def to_frame(self) -> pd.DataFrame:
        items: list[tuple[object, ...]] = [
            ("fit", "epsilon", self.epsilon),
            ("fit", "dimension", self.dim),
        ]
        items += [("parameter", *row) for row in self.parameters.itertuples()]
        items += [("binding", label_text(label), self.epsilon) for label in self.binding]
        items += [("finding", f.code, None, None, None, f.message) for f in self.findings]
        items += [("note", "note", None, None, None, note) for note in self.notes]
        columns = ["section", "name", "value", "lower", "upper", "message"]
        return pd.DataFrame(
            [dict(zip(columns, item, strict=False)) for item in items], columns=columns
        )

    def to_text(self) -> str:
        table = self.parameters.reset_index().to_string(index=False, float_format="{:.6g}".format)
        lines = [
            textwrap.fill(f"{head}: {body}", 96, subsequent_indent="  ")
            for head, body in self._remarks()
        ]
        return "\n".join([self._headline(), table, *lines])

    def to_html(self) -> str:
        remarks = "".join(
            f"<div><b>{head}:</b> {text.html(body)}</div>" for head, body in self._remarks()
        )
        table = text.to_html(self.parameters.reset_index()).replace(
            "<table", '<table style="margin: 0.4em 0"', 1
        )
        return f'<div style="max-width: 52em"><b>{self._headline()}</b>{table}{remarks}</div>'

    def _headline(self) -> str:
        method = "Minimax" if self.loss == "max" else "L2"
        return (
            f"{method} fit: epsilon = {self.epsilon:.6g} "
            f"(comparisons: {self.rows:,}, observations: {self.observations:,})"
        )

    def _remarks(self) -> list[tuple[str, str]]:
        shape = f"dimension {self.dim}" + (" (a single point)" if self.dim == 0 else "")
        if self.loss != "max":
            shape += "; all parameters whose largest violation is at most epsilon"
        binding = (
            ", ".join(map(label_text, self.binding[:_SHOWN])) or "none; every comparison holds"
        )
        if len(self.binding) > _SHOWN:
            binding += f" and {len(self.binding) - _SHOWN:,} more"
        findings = [(f.code, f.message) for f in self.findings] or [("Findings", "none")]
        return [("Set", shape), ("Binding", binding), *findings, *(("Note", n) for n in self.notes)]
