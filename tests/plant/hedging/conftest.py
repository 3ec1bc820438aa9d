import pytest

from robustsched.shop.engine import cache


@pytest.fixture(autouse=True)
def _compiled():
    cache.wait_until_ready()
