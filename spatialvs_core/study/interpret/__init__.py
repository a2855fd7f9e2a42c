"""The one place that guesses. Each step looks at what the steps before it gave, and returns its part of a Reading.

A step asks, by raising a Question, where the files leave too much in doubt. What it decides on less than proof, it
says in `doubts`.
"""

from .additions import interpret_additions
from .counting import interpret_counting
from .formats import interpret_formats
from .joins import interpret_joins
from .layout import interpret_layouts
from .losses import ask_about_losses, ask_about_rows
from .names import interpret_names
from .people import interpret_people
from .strata import interpret_strata
from .time import interpret_time

__all__ = [
    "ask_about_losses",
    "ask_about_rows",
    "interpret_additions",
    "interpret_counting",
    "interpret_formats",
    "interpret_joins",
    "interpret_layouts",
    "interpret_names",
    "interpret_people",
    "interpret_strata",
    "interpret_time",
]
