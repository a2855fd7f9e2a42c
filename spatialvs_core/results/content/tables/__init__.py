"""Tables of a release: numbers for files, and text for people."""

from .files import *  # noqa: F403
