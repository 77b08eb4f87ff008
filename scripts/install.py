"""Install what one make target needs into this environment, at the pinned versions.

The Makefile runs this in `.venv`, from the project's root, before anything else is installed.
"""

import ast
import hashlib
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PINS, PROJECT = Path("constraints.txt"), Path("pyproject.toml")
#: A fingerprint of the pins, and then each requirement that was installed under them.
RECORD = Path(".venv", "installed")
#: The settings of pip that say how to reach the packages, and uv's variables for the same.
UV_NAMES = {
    "index-url": "UV_DEFAULT_INDEX",
    "cert": "SSL_CERT_FILE",
    "client-cert": "SSL_CLIENT_CERT",
    "proxy": "ALL_PROXY",
}


def requirements(target: str) -> list[str]:
    """What a target needs: its own list, and the dependencies that are on no target's list."""
    settings = tomllib.loads(PROJECT.read_text("utf-8"))
    project, needs = settings["project"], settings["tool"]["invgame"]["needs"]
    everything = project["dependencies"] + project["optional-dependencies"]["dev"]
    if target == "everything":
        return everything
    optional = {name for names in needs.values() for name in names}
    common = [line for line in project["dependencies"] if name_in(line) not in optional]
    return common + [line for line in everything if name_in(line) in needs[target]]


def name_in(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement)[0]


def succeeds(*words: str, **variables: str) -> bool:
    """Run a module of this environment, in view."""
    return subprocess.call([sys.executable, "-m", *words], env=os.environ | variables) == 0


def pip_settings() -> dict[str, str]:
    """The settings that `pip install` would use, from its files and the environment."""
    command = [sys.executable, "-m", "pip", "config", "list"]
    listing = subprocess.run(command, capture_output=True, text=True).stdout
    return {
        name: ast.literal_eval(value)
        for section in ("global", "install", ":env:")  # The later ones win.
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)$", listing, re.MULTILINE)
    }


def with_pip(*words: str) -> bool:
    return succeeds("pip", "install", "--disable-pip-version-check", "--no-compile", *words)


def with_uv(*words: str) -> bool:
    """uv is several times as fast as pip, but it does not read pip's settings by itself."""
    settings = pip_settings()
    if "no-index" in settings or not with_pip("-q", "--only-binary=uv", "-c", str(PINS), "uv"):
        return False
    variables = {uv: settings[pip] for pip, uv in UV_NAMES.items() if pip in settings}
    return succeeds("uv", "pip", "install", "--python", sys.executable, *words, **variables)


def install(*words: str) -> None:
    if not with_uv(*words):
        print("uv could not install that here, so pip will.", flush=True)
        if not with_pip(*words):
            sys.exit("The install failed; pip says why above. Run make again to resume it.")


def main(target: str) -> None:
    # The folder counts, as the install points back into it.
    inputs = os.getcwdb() + PINS.read_bytes() + PROJECT.read_bytes()
    fingerprint = hashlib.sha256(inputs).hexdigest()
    record = RECORD.read_text("utf-8").splitlines() if RECORD.exists() else []
    installed = record[1:] if record[:1] == [fingerprint] else []
    missing = [line for line in requirements(target) if line not in installed]
    if not missing:
        return
    print(f"Installing into .venv: {', '.join(dict.fromkeys(map(name_in, missing)))}", flush=True)
    RECORD.unlink(missing_ok=True)  # An install that is cut short leaves nothing to rely on.
    install("-c", str(PINS), *missing)
    if not installed:
        install("--no-deps", "-e", ".")
    if sys.dont_write_bytecode:  # Otherwise Python compiles each module once, when it is needed.
        print("Compiling the packages, as PYTHONDONTWRITEBYTECODE is set.", flush=True)
        succeeds("compileall", "-qq", "-j0", "-x", "/tests/", str(Path(".venv", "lib")))
    RECORD.write_text("\n".join([fingerprint, *installed, *missing]) + "\n", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1])
