from tests.shop.conftest import compiled

__all__ = ["compiled"]
