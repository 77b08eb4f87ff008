"""Check an output folder before a run, and deliver files to it all or nothing."""

import logging
import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from uuid import uuid4

from invgame.errors import InputError

log = logging.getLogger(__name__)


def check_folder(
    folder: str | Path, names: Iterable[str] = (), inputs: Collection[Path] = ()
) -> Path:
    """Return the folder's absolute path if the named files can be written there. Create nothing."""
    if folder == "":
        raise InputError("The name of the output folder is empty. Give one, or leave it out.")
    path = Path(folder).expanduser().absolute()
    targets = [path / name for name in names]
    for parent in {path, *(target.parent for target in targets)}:
        try:
            nearest = next(p for p in (parent, *parent.parents) if p.exists() or p.is_symlink())
            if not nearest.is_dir():
                raise InputError(
                    f"Cannot write to {parent}: {nearest} is not a folder. Choose another folder."
                )
            shutil.rmtree(_work_folder(nearest), ignore_errors=True)
        except OSError as error:
            raise InputError(
                f"Cannot write to {parent}: {error.strerror}. Choose another folder."
            ) from None
    for target in targets:
        if target.is_dir():
            raise InputError(f"Cannot write {target}: it is a folder. Move it, or choose another.")
        if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
            raise InputError(
                f"An output would replace the input {target}. Move it, or choose another folder."
            )
    return path


def files_in(folder: Path) -> list[str]:
    """List the files under a folder, relative to it."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def deliver(staging: Path, names: Sequence[str], folder: Path, inputs: Sequence[Path] = ()) -> None:
    """Copy the named files into the folder. After an error or interrupt, it is as it was."""
    if not names:
        log.info("No files to write")
        return
    check_folder(folder, names, inputs)
    parents = {parent for name in names for parent in (folder / name).parents}
    with ExitStack() as undo:
        for parent in sorted(parents):
            if not parent.exists():
                parent.mkdir()
                undo.callback(parent.rmdir)
        # The work is inside the folder, so that each file arrives by one atomic rename.
        work = _work_folder(folder)
        undo.callback(shutil.rmtree, work, ignore_errors=True)
        for i, name in enumerate(names):
            new, old, target = work / "new", work / str(i), folder / name
            shutil.copyfile(staging / name, new)
            if target.exists():
                shutil.copymode(target, new)
            if os.path.lexists(target):
                shutil.copy2(target, old, follow_symlinks=False)
                undo.callback(os.replace, old, target)
            else:
                undo.callback(target.unlink, missing_ok=True)
            os.replace(new, target)
        undo.pop_all()
    shutil.rmtree(work, ignore_errors=True)
    log.info("Wrote %d file%s to %s", len(names), "s" * (len(names) > 1), folder)


def _work_folder(parent: Path) -> Path:
    """A new folder for the caller to remove, made in one attempt and with its parent's permissions.

    On Windows, ``tempfile`` takes a refusal for a clash of names and retries for hours (CPython
    bug 66305), and a file moved out of one of its folders stays private to its owner.
    """
    path = parent / f".invgame-{uuid4().hex[:12]}"
    path.mkdir()
    return path
