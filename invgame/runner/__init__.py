"""Run the notebooks through papermill, and deliver their files all or nothing."""

from invgame.runner.execute import NotebookError
from invgame.runner.figures import EXHIBITS, make_figures
from invgame.runner.parameters import declared_parameters
from invgame.runner.run import run_notebook

__all__ = ["EXHIBITS", "NotebookError", "declared_parameters", "make_figures", "run_notebook"]
