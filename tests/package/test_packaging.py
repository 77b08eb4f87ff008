"""The dependency lists agree, and an installed package makes the committed exhibits."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import invgame as ig
from invgame.runner import EXHIBITS

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
STRAYS = (
    "data/cola_quarterly.csv",
    "data/.ipynb_checkpoints/cola_annual-checkpoint.csv",
    "notebooks/.ipynb_checkpoints/00_start-checkpoint.ipynb",
    "notebooks/Untitled.ipynb",
    "notebooks/build/executed/03_bertrand.ipynb",
    "notebooks/output/table1.csv",
)


def versions(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def on_platform(name, lines):
    markers = {line: Requirement(line).marker for line in lines}
    return [line for line, m in markers.items() if not m or m.evaluate({"sys_platform": name})]


@pytest.mark.parametrize(
    ("platform", "expected"),
    [("win32", "pycddlib"), ("linux", "pycddlib-standalone"), ("darwin", "pycddlib-standalone")],
)
def test_each_platform_gets_one_pycddlib(platform, expected):
    names = versions(on_platform(platform, PROJECT["dependencies"]))
    assert [name for name in names if "cdd" in name] == [expected]


def test_the_conda_environment_matches_pyproject():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    assert pip["pip"] == ["-e ."]  # which brings every dependency that conda has not installed
    expected = versions(
        [*PROJECT["dependencies"], "pip", f"python{PROJECT['requires-python']},<3.15"]
    )
    for name in (
        "pycddlib",
        "pycddlib-standalone",
        "myst-nb",
        "myst-parser",
        "sphinx-mathjax-offline",
    ):
        del expected[name]
    assert versions(conda) == expected


def test_the_constraints_pin_every_dependency_and_name_no_registry():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    assert not any("://" in line or line.startswith("-") for line in lines)
    pins = {}
    for pin in (Requirement(line) for line in lines if not line.startswith("#")):
        (specifier,) = pin.specifier
        assert specifier.operator == "=="
        if pin.marker is None or pin.marker.evaluate():
            pins[canonicalize_name(pin.name)] = specifier.version
    declared = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    direct = versions(on_platform(sys.platform, declared))
    assert set(direct) <= set(pins)
    assert [name for name, allowed in direct.items() if pins[name] not in allowed] == []
    present = [found for found in distributions() if canonicalize_name(found.name) in direct]
    indirect = [Requirement(line) for found in present for line in found.requires or ()]
    needed = [r for r in indirect if r.marker is None or r.marker.evaluate({"extra": ""})]
    assert {canonicalize_name(r.name) for r in needed} <= set(pins)


def run(*command, cwd):
    hidden = ("PYTHONPATH", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The work tree as a new repository, with stray files beside the committed ones."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("invgame", "notebooks", "data", "docs"):
        shutil.copytree(ROOT / name, folder / name)
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", *identity, "commit", "-q", "--no-gpg-sign", "-m", "Snapshot", cwd=folder)
    for name in STRAYS:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("stray")
    return folder


@pytest.fixture(scope="module")
def wheel(repository):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=repository)
    (path,) = (repository / "dist").glob("*.whl")
    return path


def test_the_wheel_carries_notebooks_data_and_manual_but_no_strays(repository, wheel):
    prefix = "invgame/_bundled/"
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    committed = run("git", "ls-files", "notebooks", "data", "docs", cwd=repository).splitlines()
    assert "notebooks/00_start.ipynb" in committed
    assert {name.removeprefix(prefix) for name in names if prefix in name} == set(committed)
    package = run("git", "ls-files", "invgame", cwd=repository).splitlines()
    assert {"invgame/py.typed", "invgame/runner/site/site.css"} <= set(package) <= set(names)


def test_the_wheel_has_the_package_s_version_and_no_maintainer_s_tool(wheel):
    assert wheel.name.startswith(f"invgame-{ig.__version__}-")
    with zipfile.ZipFile(wheel) as archive:
        assert not [name for name in archive.namelist() if "scripts/" in name]


def install(target, folder):
    """Install into a new environment. Return its folder of commands, and that of packages."""
    environment = folder / "environment"
    venv.create(environment, symlinks=True)
    (packages,) = environment.glob("lib/python*/site-packages")
    # Borrow the dependencies. Python ignores the .pth file there that leads to the checkout.
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = ("--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed")
    run(environment / "bin/python", "-m", "pip", "install", *offline, target, cwd=folder)
    return environment / "bin", packages


@pytest.mark.slow
def test_an_install_from_git_equals_the_wheel(repository, wheel, tmp_path):
    _, packages = install(f"git+{repository.as_uri()}", tmp_path)
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if name.startswith("invgame/")]
        assert [n for n in names if (packages / n).read_bytes() != archive.read(n)] == []


@pytest.mark.slow
def test_an_install_outside_the_checkout_makes_the_same_exhibits(wheel, tmp_path):
    commands, packages = install(wheel, tmp_path)
    python, invgame = commands / "python", commands / "invgame"
    found = run(python, "-c", "from invgame.bundle import *; print(bundled('data'))", cwd=tmp_path)
    assert Path(found.strip()).is_relative_to(packages)

    def installed():
        return {p for p in (packages / "invgame").rglob("*") if "__pycache__" not in p.parts}

    before = installed()
    run(invgame, "figures", "--out", "made", cwd=tmp_path)
    assert installed() == before
    assert {path.name for path in (tmp_path / "made").iterdir()} == set(EXHIBITS)
    for name in EXHIBITS:
        made, committed = tmp_path / "made" / name, ROOT / "figures" / name
        if name.endswith(".csv"):
            tables = pd.read_csv(made), pd.read_csv(committed)
            pd.testing.assert_frame_equal(*tables, rtol=0, atol=1e-7, obj=name)
        elif name.startswith("table1"):
            assert made.read_bytes() == committed.read_bytes()
        else:  # The same kind of file; its last digits and pixels may vary with the processor.
            assert made.read_bytes()[:8] == committed.read_bytes()[:8]

    run(invgame, "init", "mine", cwd=tmp_path)
    copied = {p.relative_to(tmp_path / "mine") for p in (tmp_path / "mine").rglob("*")}
    shipped = packages / "invgame/_bundled"
    assert copied == {p.relative_to(shipped) for p in shipped.rglob("*")}
