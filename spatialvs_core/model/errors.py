"""The errors that the model raises on purpose."""


class ModelError(ValueError):
    """The data or the options cannot be fitted. The message names the cause and the remedy."""


class NumericalError(ArithmeticError):
    """The likelihood cannot be evaluated at these parameters. It never leaves the model."""
