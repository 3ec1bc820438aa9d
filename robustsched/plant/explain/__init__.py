"""Why a plant has no plan."""

from robustsched.plant.explain.conflicts import explain

__all__ = ["explain"]
