"""The one error that a user's files or settings may cause."""


class InputError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the remedy."""
