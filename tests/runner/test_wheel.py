"""The copy of the code that the site offers is whole, and pip can install it."""

import base64
import csv
import hashlib
import os
import subprocess
import sys
from email import message_from_bytes
from importlib import metadata
from pathlib import Path
from zipfile import ZipFile

import pytest
from support.tiny_notebooks import QUICK_START, ship

import invgame as ig
from invgame.runner.site.wheel import write_wheel

ROOT = Path(__file__).resolve().parents[2]
INFO = f"invgame-{ig.__version__}.dist-info"


def files_of(wheel):
    with ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    return write_wheel(tmp_path_factory.mktemp("wheel"))


def test_the_wheel_has_the_code_notebooks_data_and_manual(wheel):
    files = files_of(wheel)
    patterns = ["invgame/**/*.py", "notebooks/[0-9]*.ipynb", "docs/*.md", "data/cola_annual.csv"]
    for path in (path for pattern in patterns for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        inside = name if name.startswith("invgame/") else f"invgame/_bundled/{name}"
        assert files[inside] == path.read_bytes()
    assert not [name for name in files if "__pycache__" in name]
    needs = message_from_bytes(files[f"{INFO}/METADATA"]).get_all("Requires-Dist")
    assert [need for need in needs if need.startswith("papermill")]


def test_the_record_has_the_hash_and_size_of_every_file(wheel):
    files = files_of(wheel)
    *rows, last = csv.reader(files.pop(f"{INFO}/RECORD").decode().splitlines())
    assert last == [f"{INFO}/RECORD", "", ""] and [name for name, *_ in rows] == list(files)
    for name, digest, size in rows:
        recorded = base64.urlsafe_b64decode(digest.removeprefix("sha256=") + "=")
        assert (recorded, int(size)) == (hashlib.sha256(files[name]).digest(), len(files[name]))


@pytest.mark.slow
def test_pip_installs_it_and_the_installed_package_offers_the_same_wheel(wheel, tmp_path):
    target = tmp_path / "packages"
    options = ["--quiet", "--no-deps", "--no-index", "--no-compile", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, wheel], check=True)
    assert "invgame.__main__" in (target / "bin/invgame").read_text()
    code = (
        f"{QUICK_START}; from pathlib import Path; from invgame.runner.site import wheel\n"
        "print(wheel.__file__); wheel.write_wheel(Path('again'))"
    )
    environment = os.environ | {"PYTHONPATH": str(target)}
    used = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert Path(used.decode().strip()).is_relative_to(target)
    assert files_of(tmp_path / "again" / wheel.name) == files_of(wheel)


def test_the_wheel_has_the_code_s_version_and_no_unlicensed_data(tmp_path, monkeypatch):
    data = ship(tmp_path / "shipped", monkeypatch).with_name("data")
    data.mkdir()
    for name in ("cola_annual.csv", "cola_quarterly.csv"):
        (data / name).touch()
    monkeypatch.setattr(ig, "__version__", "9.9")
    files = files_of(write_wheel(tmp_path))
    assert message_from_bytes(files["invgame-9.9.dist-info/METADATA"])["Version"] == "9.9"
    assert [name for name in files if "_bundled" in name] == [
        "invgame/_bundled/data/cola_annual.csv"
    ]


def test_code_that_was_never_installed_offers_no_wheel_and_says_so(tmp_path, monkeypatch, caplog):
    def not_installed(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "distribution", not_installed)
    assert write_wheel(tmp_path) is None and not list(tmp_path.iterdir())
    assert "pip install -e ." in caplog.text
