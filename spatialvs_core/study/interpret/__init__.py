"""The one place that guesses. Each step looks at what the steps before it gave, and returns its part of a Reading.

A step asks, by raising a Question, where the files leave too much in doubt. What it decides on less than proof, it
says in `doubts`.
"""

from .additions import interpret_additions
from .area_names import interpret_names
from .case_periods import interpret_time
from .counting import interpret_counting
from .denominators import interpret_people
from .formats import interpret_formats
from .joins import interpret_joins
from .layout import interpret_layouts
from .loss_questions import ask_about_losses, ask_about_rows
from .strata import interpret_strata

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
