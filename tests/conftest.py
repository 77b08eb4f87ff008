import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from invgame.models import cola

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def annual():
    return cola.read_annual()


@pytest.fixture(scope="session")
def quarterly_path():
    if not (path := os.environ.get("INVGAME_QUARTERLY_DATA")):
        pytest.skip("set INVGAME_QUARTERLY_DATA to the quarterly table; see data/README.md")
    return Path(path)
