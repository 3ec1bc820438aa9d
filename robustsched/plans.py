"""The public import path of what all plans share, which `core.plans` defines."""

from robustsched.core.plans import ObjectiveResult, Plan, Value, Violation

__all__ = ["ObjectiveResult", "Plan", "Value", "Violation"]
