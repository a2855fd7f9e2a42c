"""The one error that the model raises on purpose."""


class ModelError(ValueError):
    """The data or the options cannot be fitted. The message names the cause and the remedy."""
