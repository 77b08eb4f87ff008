"""The ``invgame`` command."""

import argparse
import logging
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from types import FrameType

from invgame import __version__
from invgame.errors import InputError
from invgame.runner import NotebookError, make_figures, run_notebook
from invgame.runner.values import CommandLineText
from invgame.runner.workspace import copy_workspace, open_lab

_PARAMETER = ("-p", "--parameter")


class _Stopped(KeyboardInterrupt):
    """A signal asked the command to end. Its number is the only argument."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        with ExitStack() as undo:
            _show_progress(undo)
            _catch_signals(undo)
            _dispatch(list(sys.argv[1:] if argv is None else argv))
    except (InputError, NotebookError, OSError) as error:
        print(f"invgame: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except _Stopped as stop:
        print("invgame: interrupted.", file=sys.stderr)
        return 128 + stop.args[0]
    return 0


def _dispatch(words: list[str]) -> None:
    if words[:1] == ["lab"]:
        return open_lab(words[1:])
    parameters: dict[str, CommandLineText] = {}
    if words[:1] in (["figures"], ["run"]):
        words, parameters = _take_parameters(words)
    arguments = _parser().parse_args(words)
    if getattr(arguments, "parameter", None):  # Glued to its flag, as in -pslack.
        raise InputError("Write a parameter as three words: -p NAME VALUE.")
    if arguments.command == "figures":
        make_figures(arguments.out, parameters)
    elif arguments.command == "run":
        print(f"Executed copy: {run_notebook(arguments.notebook, parameters, arguments.out)}")
    elif arguments.command == "html":
        from invgame.runner.site import export_html  # No other command needs its packages.

        print(f"Open {export_html(arguments.out)}")
    else:
        copied, kept = copy_workspace(arguments.folder)
        for name in kept:
            print(f"Kept your {Path(arguments.folder, name)}")
        print(f"Copied {len(copied)}, kept {len(kept)}. Run `invgame lab` in {arguments.folder}.")


def _take_parameters(words: list[str]) -> tuple[list[str], dict[str, CommandLineText]]:
    """Take out each ``-p NAME VALUE``; argparse would read ``-1e-3`` or ``-1,2`` as an option."""
    rest, parameters = [], {}
    stream = iter(words)
    for word in stream:
        if word not in _PARAMETER:
            rest.append(word)
            continue
        name, value = next(stream, ""), next(stream, None)
        if value is None or "=" in name or value.partition("=")[0] in (*_PARAMETER, "--out"):
            raise InputError(f"`-p {name}` needs a name and then a value, as in `-p slack 0.1`.")
        if name in parameters:
            raise InputError(f"Parameter {name} is given twice. Keep one.")
        parameters[name] = CommandLineText(value)
    return rest, parameters


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="invgame", description="Run the notebooks of invgame.")
    parser.add_argument("--version", action="version", version=f"invgame {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str, out: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if out:
            sub.add_argument("--out", default=out, metavar="DIR", help=f"where to write ({out})")
        return sub

    figures = command("figures", "make the paper's table, figures and report", "figures")
    run = command("run", "run one notebook", "output")
    run.add_argument("notebook", help="an .ipynb file, or a shipped one: 06, your_own_data")
    for sub in (figures, run):
        sub.add_argument(
            *_PARAMETER, nargs=2, metavar=("NAME", "VALUE"), help="set a parameter; repeatable"
        )
    init = command("init", "copy the notebooks, data and manual; overwrites nothing")
    init.add_argument("folder", metavar="DIR")
    command("lab", "open this folder's start notebook; options go to JupyterLab")
    command("html", "run the notebooks, and build them and the manual into a site", "build/html")
    return parser


def _show_progress(undo: ExitStack) -> None:
    log, handler = logging.getLogger("invgame.runner"), logging.StreamHandler()
    undo.callback(log.removeHandler, handler)
    undo.callback(log.setLevel, log.level)
    log.addHandler(handler)
    log.setLevel(logging.INFO)


def _catch_signals(undo: ExitStack) -> None:
    """Turn a signal into an exception, so that the runner cleans up."""
    numbers = [n for n in signal.Signals if n.name in ("SIGINT", "SIGTERM", "SIGHUP")]

    def stop(received: int, frame: FrameType | None) -> None:
        for number in numbers:  # A second Ctrl-C must not cut the clean-up short.
            signal.signal(number, signal.SIG_IGN)
        raise _Stopped(received)

    for number in numbers:
        undo.callback(signal.signal, number, signal.getsignal(number))
        if signal.getsignal(number) != signal.SIG_IGN:  # Respect nohup.
            signal.signal(number, stop)
