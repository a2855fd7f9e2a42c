"""A release in plain sentences."""

from .findings import *  # noqa: F403
