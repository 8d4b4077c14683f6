"""A real browser, for the tests of pages."""

import os
from contextlib import ExitStack

import pytest
from pictures import chromium


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium. Playwright keeps an event loop running, so it lasts only a module."""
    with ExitStack() as stack:
        try:
            launched = stack.enter_context(chromium())
        except FileNotFoundError as absent:
            if os.environ.get("CI"):
                raise
            pytest.skip(str(absent))
        yield launched
