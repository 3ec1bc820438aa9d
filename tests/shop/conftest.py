import pytest

from robustsched.shop.engine import cache


@pytest.fixture(scope="session")
def compiled():
    """The compiled placing routine. On a cold cache the first test to ask waits for it."""
    return cache.wait_until_ready()
