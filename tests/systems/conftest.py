"""The tests of `make test-systems`, which install and start other systems."""

import pytest
from runs import QUICK, on_laptop, spread

from helpers import write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), **QUICK, sweep=spread(1500))


@pytest.fixture(scope="session")
def laptop(study):
    return on_laptop(study)
