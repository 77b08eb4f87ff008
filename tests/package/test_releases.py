"""Whatever a released commit could answer, today's code answers alike.

Each release is taken from git, and runs the files and calls of release_cases.py in a process of
its own. A difference must be listed here with its reason.
"""

import ast
import io
import json
import math
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import nbformat
import pytest
from support import release_cases

ROOT = Path(__file__).resolve().parents[2]
MISREAD_BY_THE_FIRST_TWO = {
    "read unnamed_last.csv": "the first row of data was taken for the header",
    "read commas_in_header.tsv": "a file separated by tabs was split at its commas",
}
#: The calls that a release answered wrongly, each with its right value.
CORRECTED = {
    "tied bids": [27, 29],
    "tied bids on a grid from arange": [0.1, 0.3],
    "a decimal capacity": [3.7, 3.9],
    "undercutting a rival": [56],
    "a tie against a mix": [0, 1],
    "a gridless fit without a slip": [2, 2],
    "stacked rows without labels": [1, 2, 3, 4, 5],
}
GRID_ERROR = "a point of the grid differed in its last digit from the number that a user types"
WRONG_IN_ALL = {
    "tied bids": GRID_ERROR,
    "a decimal capacity": GRID_ERROR,
    "a gridless fit without a slip": "the refit used only the rows that were gathered before",
    "stacked rows without labels": "two observations got the same label",
    **{
        f"leave one out, seed {seed}": "observations that change nothing were listed by chance"
        for seed in (0, 3)
    },
}
#: For each release, the cases that now give another result, and why.
INTENDED = {
    "b2dd336": {
        **WRONG_IN_ALL,
        **MISREAD_BY_THE_FIRST_TWO,
        **{
            f"read {seed}_spaces.txt": "a file separated by spaces was read as one column"
            for seed in (0, 1, 2, 4, 5)  # it refused the file of seed 3
        },
        "read booleans.csv": "TRUE and FALSE are booleans, as pandas reads them",
        "a column m from 1 to 4": "the second release reads months; a warning offers quarters",
        "True as text": "the second release reads 1 and 0; a warning offers the text",
    },
    "d93b2d0": {
        **WRONG_IN_ALL,
        **MISREAD_BY_THE_FIRST_TWO,
        "undercutting a rival": GRID_ERROR,
        "read no_corner.csv": "the first row of data was taken for the header",
        "read text.parquet": "declared text became numbers, which merged 1.1 and 1.10",
    },
    "ee5fdf8": {
        **WRONG_IN_ALL,
        "undercutting a rival": GRID_ERROR,
        "a tie against a mix": "rounding dropped one of two tied actions",
    },
}


def run(code, files):
    done = subprocess.run(
        [sys.executable, release_cases.__file__, files],
        env={**os.environ, "PYTHONPATH": str(code)},
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr.decode()
    results = json.loads(done.stdout)
    assert Path(results.pop("code")).is_relative_to(code)
    return results


def unpack(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs a clone whose history has {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def same(old, new):
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-7, abs_tol=1e-12)
    return type(old) is type(new) and old == new


@pytest.mark.slow
def test_results_are_those_of_each_release(tmp_path):
    files = tmp_path / "files"
    files.mkdir()
    release_cases.write_files(files)
    today = run(ROOT, files)
    assert {name: now["refused"] for name, now in today.items() if "refused" in now} == {}
    for name, right in CORRECTED.items():
        assert today[name]["result"] == pytest.approx(right), name
    for commit, intended in INTENDED.items():
        then = run(unpack(commit, tmp_path / commit), files)
        answered = {name: old["result"] for name, old in then.items() if "result" in old}
        assert len(answered) > 0.75 * len(today)
        changed = {name for name, old in answered.items() if not same(old, today[name]["result"])}
        assert changed == set(intended), commit


@pytest.mark.parametrize("commit", INTENDED)
def test_released_notebooks_find_all_that_they_import(commit, tmp_path):
    """`invgame init` put these notebooks in users' folders."""
    for path in unpack(commit, tmp_path).glob("notebooks/*.ipynb"):
        cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        nodes = list(ast.walk(ast.parse("\n".join(cells))))
        imported = {}
        for node in nodes:
            if isinstance(node, ast.Import | ast.ImportFrom) and "invgame" in ast.unparse(node):
                exec(ast.unparse(node), {}, imported)
        for node in nodes:
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
                assert hasattr(imported[node.value.id], node.attr), (path.name, ast.unparse(node))
