"""Helpers for writing plain JSON data."""

from typing import Any


def given(fields: dict[str, Any]) -> dict[str, Any]:
    """Without the keys that say nothing: None, False and empty lists or mappings."""
    return {
        key: value
        for key, value in fields.items()
        if value is not None and value is not False and value not in ([], {})
    }
