"""Make the paper's exhibits."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from invgame.runner.execute import EXECUTED_DIR, NotebookError, execute
from invgame.runner.notebooks import find_notebook
from invgame.runner.outputs import check_folder, deliver
from invgame.runner.parameters import prepare

STUDIES = ("03_bertrand", "04_advertising")
# The report reads what the studies wrote, when told not to rerun them. The other two make no
# exhibit, so they run beside it, and both cores stay busy.
LATER = ("05_replication", "02_method", "01_data")

EXHIBITS = (
    "table1.csv",
    "table1.md",
    "table1.tex",
    "fig1_marginal_revenue.csv",
    "fig1_marginal_revenue.pdf",
    "fig1_marginal_revenue.png",
    "fig2_irrationality.csv",
    "fig2_irrationality.pdf",
    "fig2_irrationality.png",
    "fig3_beliefs.csv",
    "fig3_beliefs.pdf",
    "fig3_beliefs.png",
    "replication.md",
    "replication.png",
)


def make_figures(
    out_dir: str | Path = "figures",
    parameters: Mapping[str, Any] | None = None,
    executed_dir: str | Path = EXECUTED_DIR,
) -> list[Path]:
    """Run the paper's notebooks, and return the paths of the exhibits.

    Each parameter goes to every notebook that declares it. The arguments and errors are those
    of `run_notebook`.
    """
    studies, later = ([find_notebook(name) for name in names] for names in (STUDIES, LATER))
    with TemporaryDirectory(prefix="invgame-") as name:
        staging = Path(name)
        notebooks, inputs = prepare(studies + later, parameters or {}, out_dir=staging, rerun=False)
        folder = check_folder(out_dir, EXHIBITS, inputs)
        for batch in (studies, later):
            execute({path: notebooks[path] for path in batch}, executed_dir)
        if missing := [exhibit for exhibit in EXHIBITS if not (staging / exhibit).is_file()]:
            raise NotebookError(
                f"The notebooks ran but did not write {', '.join(missing)}, so {folder} is "
                "unchanged. If you edited them, check that they still save to out_dir."
            )
        deliver(staging, EXHIBITS, folder)
    return [folder / exhibit for exhibit in EXHIBITS]
