"""The tests of `make test-systems`, which install and start other systems."""

import pytest
from runs import QUICK, spread, stored

from focalis.studies import run
from helpers import write_study


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), **QUICK, sweep=spread(1500))


@pytest.fixture(scope="session")
def laptop(study):
    run(study, study.parent / "laptop", workers=1, progress=False)
    return stored(study.parent / "laptop")
