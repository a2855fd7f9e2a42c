"""The errors that a user's files or settings may cause, and the wording that they share."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from .data_settings import DataSettings

SHOWN_ITEMS = 5
SHOWN_CHARACTERS = 60

# The flag of `spatialvs fit` for a setting has the setting's name, but for these.
FLAGS = {
    "near.crs": "--sources-crs",
    "near.layer": "--sources-layer",
    "tables.key": "--id",
    "tables.areas_key": "--areas-id",
    "tables.crs": "--coordinates-crs",
    "crosswalk.old": "--crosswalk-old",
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
    column : str
        For "tables.where", the column whose values are to be chosen.
    accept : tuple or None
        A further answer: a word for `DataSettings.accept`, and what accepting means.
    table : int or None
        Position in `DataSettings.tables` of the table concerned, filled in by whoever knows it.
    """

    def __init__(
        self,
        prompt: str,
        setting: str,
        choices: Mapping[Any, str],
        other: str = "",
        column: str = "",
        accept: tuple[str, str] | None = None,
    ) -> None:
        super().__init__(prompt, setting, choices, other, column, accept)
        self.prompt, self.setting, self.choices, self.other = prompt, setting, dict(choices), other
        self.column, self.accept = column, accept
        self.table: int | None = None

    def answered(self, data: DataSettings, answer: Any) -> DataSettings:
        """The settings with one of the choices, or typed text, in place. Raises ValidationError."""
        part, _, field = self.setting.rpartition(".")
        if isinstance(answer, str) and field in ("where", "missing_codes"):
            answer = [value.strip() for value in answer.split(",")]
        if field in ("merge", "accept"):
            answer = (*getattr(data, field), *([answer] if isinstance(answer, str) else answer))
        if field == "period" and isinstance(answer, str):
            answer = [name.strip() for name in answer.split(",")]
        if part == "tables":
            position = self.table or 0
            if field == "replace":
                answer = data.tables[position].replace | replacements(answer)
            if self.column:
                answer = data.tables[position].where | {self.column: answer}
            return data.with_table(position, **{field: answer})
        if part:
            return data.but(**{part: getattr(data, part).but(**{field: answer})})
        return data.but(**{field: answer})

    def accepted(self, data: DataSettings) -> DataSettings:
        """The settings with the answer that the files are right as they are."""
        return data.but(accept=(*data.accept, self.accept[0])) if self.accept else data

    def __str__(self) -> str:
        """The question, with how to answer it by a flag or in analysis.toml."""
        part, _, field = self.setting.rpartition(".")
        section = {"": "[data]", "tables": "this file's [[data.tables]]"}.get(part, f"[data.{part}]")
        how = f"{field} under {section} in analysis.toml"
        if part in ("", "tables") or self.setting in FLAGS:
            flag = FLAGS.get(self.setting, f"--{field.replace('_', '-')}")
            how = f"{flag} (or {how})"
        answers = []
        for value, meaning in self.choices.items():
            typed = ",".join(value) if isinstance(value, tuple) else str(value)
            shown = f'"{self.column}={typed}"' if self.column else f'"{typed}"'
            answers.append(shown if typed == meaning else f"{shown} ({meaning})")
        text = f"{self.prompt} Answer with {how}: {'; '.join([*answers, *filter(None, [self.other])])}."
        return f"{text} Or, with --accept {self.accept[0]}: {self.accept[1]}." if self.accept else text


def replacements(text: str) -> dict[str, str]:
    """Parse "OLD=NEW;OLD=NEW" into the `replace` setting of a table."""
    pairs = [pair.partition("=") for pair in text.split(";") if pair.strip()]
    if not pairs or not all(old.strip() and equals for old, equals, _ in pairs):
        raise InputError(f"A replacement is written OLD=NEW, such as Katzura=Katsura, not {quoted(text)}.")
    return {old.strip(): new.strip() for old, _, new in pairs}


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
    """A number with its noun, such as "1 area" or "1,200 areas"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def asking_about_table(position: int | None) -> Iterator[None]:
    """Mark any Question that is raised inside as being about the table at `position`.

    None stands for the boundaries, whose settings have other names.
    """
    try:
        yield
    except Question as question:
        if question.table is None:
            question.table = position
        if position is None and question.setting == "tables.duplicates":
            question.setting = "areas_duplicates"
        elif position is None and question.setting == "tables.decimal":
            question.setting = "areas_decimal"
        raise
