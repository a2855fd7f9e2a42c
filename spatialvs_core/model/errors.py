"""The errors that the model raises on purpose."""

from collections.abc import Iterable


class ModelError(ValueError):
    """The data or the options cannot be fitted. The message names the cause and the remedy."""


class NumericalError(ArithmeticError):
    """The likelihood cannot be evaluated at these parameters. It never leaves the model."""


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
