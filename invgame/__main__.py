"""Make ``python -m invgame`` the same as ``invgame``."""

from invgame.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
