"""The errors that a user's files or settings may cause, and the wording that they share."""

from collections.abc import Iterable, Mapping
from typing import Any

SHOWN_ITEMS = 5
SHOWN_CHARACTERS = 60

# Settings that `spatialvs fit` also takes as flags.
FLAGS = {
    "layer": "--layer",
    "crs": "--crs",
    "areas_id": "--areas-id",
    "suppressed": "--suppressed",
    "absent": "--absent",
    "tables.sheet": "--sheet",
    "tables.decimal": "--decimal",
    "tables.areas_key": "--areas-id",
    "tables.duplicates": "--duplicates",
    "areas_duplicates": "--duplicates",
    "areas_decimal": "--decimal",
}


class InputError(ValueError):
    """The input cannot be used. The message is plain text that names the cause and the remedy."""


class Question(InputError):
    """The input can be read in more than one way, and a setting decides.

    Attributes
    ----------
    prompt : str
        The question, without the words on how to answer it from the command line.
    setting : str
        The field of DataSettings that answers it; "tables.x" and "split.x" are fields of its parts.
    choices : dict
        Value -> what it means. `other` describes a typed answer, where one is allowed.
    table : int or None
        Position in `DataSettings.tables` of the table concerned, filled in by whoever knows it.
    """

    def __init__(self, prompt: str, setting: str, choices: Mapping[Any, str], other: str = "") -> None:
        super().__init__(prompt, setting, choices, other)
        self.prompt, self.setting, self.choices, self.other = prompt, setting, dict(choices), other
        self.table: int | None = None

    def __str__(self) -> str:
        part, _, field = self.setting.rpartition(".")
        section = {"": "[data]", "tables": "this file's [[data.tables]]", "split": "[data.split]"}[part]
        how = f"{field} under {section} in analysis.toml"
        if self.setting in FLAGS:
            how = f"{FLAGS[self.setting]} (or {how})"
        answers = []
        for value, meaning in self.choices.items():
            typed = ",".join(value) if isinstance(value, tuple) else str(value)
            answers.append(f'"{typed}"' if typed == meaning else f'"{typed}" ({meaning})')
        return f"{self.prompt} Answer with {how}: {'; '.join([*answers, *filter(None, [self.other])])}."


def quoted(value: object) -> str:
    """A user's value, shortened, in quotation marks."""
    text = " ".join(str(value).split())
    return f'"{text[:SHOWN_CHARACTERS]}…"' if len(text) > SHOWN_CHARACTERS else f'"{text}"'


def listed(values: Iterable[object], limit: int = SHOWN_ITEMS) -> str:
    """The first few of some values, quoted, and how many more there are."""
    items = list(values)
    shown = ", ".join(quoted(item) for item in items[:limit])
    return f"{shown} and {len(items) - limit:,} more" if len(items) > limit else shown


def counted(number: int, noun: str) -> str:
    """Such as "1 area" or "1,200 areas"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
