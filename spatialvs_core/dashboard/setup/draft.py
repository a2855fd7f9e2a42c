"""A study's settings while they are being chosen. Every change is stored at once, so a refresh loses nothing."""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import streamlit as st
from pydantic import ValidationError

from ...model.options import Options
from ...service import StudyRecord
from ...settings import Settings, input_error
from ...study import DataSettings, InputError, Study
from ...study.interpret import proposals
from ...study.join.columns import columns_named
from ...study.join.sources import Sources
from ...study.load import cached_study, joined_sources
from ...study.protection.masking import mask
from .. import text
from ..controls import control
from ..shell import Visit

DEFAULT_MODEL = Options(bootstrap=1000)
_REFUSALS = "refused changes"

Change = Callable[[Settings, Any], Settings]


def value_at(settings: Settings, path: str) -> Any:
    """The setting at a path such as "data.tables.0.key"."""
    part: Any = settings
    for step in path.split("."):
        part = part[int(step)] if step.isdigit() else getattr(part, step)
    return part


def with_values(settings: Settings, changes: dict[str, Any]) -> Settings:
    """Settings with the values at some paths changed, validated together."""
    content: Any = settings.model_dump(mode="json")
    for path, value in changes.items():
        *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
        reduce(lambda part, step: part[step], steps, content)[last] = value
    return Settings.model_validate(content)


class Draft:
    """One study, and widgets that are tied to its settings."""

    def __init__(self, visit: Visit, record: StudyRecord) -> None:
        self.visit = visit
        self._adopt(record)

    def _adopt(self, record: StudyRecord) -> None:
        self.record = record
        self.settings = (record.settings or Settings(model=DEFAULT_MODEL)).but(title=record.title)

    @property
    def data(self) -> DataSettings:
        return self.settings.data

    @property
    def to_run(self) -> Settings:
        """The settings to submit: with the server's protection, and without replicates if nothing is selected."""
        settings = (
            self.settings if self.data.candidates else with_values(self.settings, {"model.bootstrap": 0})
        )
        # Nor does it offer exact effects on a server that forbids them.
        exact = settings.exact_effects and not self.visit.deployment.suppress_below
        return settings.but(suppress_below=self.below, exact_effects=exact)

    @property
    def files(self) -> dict[str, Path]:
        return {path.name: path for path in self.record.files}

    @property
    def below(self) -> int | None:
        """The small-count threshold in force."""
        return self.visit.deployment.threshold(self.settings.suppress_below)

    def sources(self) -> Sources:
        """The study's files, read and matched to its areas."""
        return joined_sources(self.data, self.files)

    def study(self, split: bool = True) -> Study:
        """The study that the settings give. Without `split` it ignores regions and distance bands."""
        if (self.data.split or self.data.near) and not split:
            return cached_study(self.data.but(split=None, near=None), self.files)
        return cached_study(self.data, self.files, self.settings.reading)

    def public(self, study: Study) -> Study:
        """The study as the pages may show it, with any small counts withheld."""
        return mask(study, self.data, self.below)

    def save(self, settings: Settings) -> None:
        """Store new settings. If the data changed, the saved Reading and any stale answers are dropped."""
        if settings.data != self.data:
            settings = settings.but(
                data=proposals.without_stale_answers(self.data, settings.data), reading=None
            )
        self._adopt(self.visit.store.studies.update(self.record.id, title=settings.title, settings=settings))

    def files_changed(self, new: Collection[str] = ()) -> None:
        """Give new files their roles, and name the study after one unless it has a name."""
        # The boundaries name a study only until a table comes, since that says more about what is studied.
        unnamed = self.record.title == Settings().title or (
            not self.data.tables and self.record.title == self._title_from_files()
        )
        self.save(self.settings.but(data=proposals.guess_files(self.data, self.files, new)))
        self.guess(new)
        if unnamed:
            self.save(self.settings.but(title=self._title_from_files()))

    def _title_from_files(self) -> str:
        """The name of the file of cases or, with no table, of the boundaries; the default title with neither."""
        file = self._file_of_cases() if self.data.tables else self.data.areas
        return Path(file).stem[:120] if file else Settings().title

    def _file_of_cases(self) -> str:
        """The table that has the cases, or else the first."""
        files = [table.file for table in self.data.tables if table.case_list]
        with suppress(InputError):
            files += [
                it.spec.file for name in self.data.cases[:1] for it, _ in columns_named(name, self.sources())
            ]
        return next(iter(files), self.data.tables[0].file)

    def guess(self, new: Collection[str] = ()) -> None:
        """Guess what is not yet chosen. Files that cannot be read yet are reported by the page."""
        with suppress(InputError):
            self.save(self.settings.but(data=proposals.guess_columns(self.data, self.sources(), new)))

    def attempt(self, key: str, change: Callable[[Settings], Settings], guess: bool = False) -> None:
        """Make a change from a widget's callback. If it is refused, `show_refusal(key)` says why."""
        try:
            self._adopt(self.visit.store.studies.get(self.record.id))
            changed = change(self.settings)
            # A column that the user chose is no longer a guess.
            still = [
                it for it in changed.data.unconfirmed if getattr(changed.data, it) == getattr(self.data, it)
            ]
            self.save(changed.but(data=changed.data.but(unconfirmed=still)))
            if guess:
                self.guess()
        except ValidationError as error:
            st.session_state.setdefault(_REFUSALS, {})[key] = str(input_error(error))
        except InputError as error:
            st.session_state.setdefault(_REFUSALS, {})[key] = str(error)

    def show_refusal(self, key: str) -> None:
        if reason := st.session_state.get(_REFUSALS, {}).pop(key, None):
            text.error(f"Not changed. {reason}")

    def widget(
        self,
        draw: Callable[..., Any],
        label: str,
        key: str,
        current: Any,
        change: Change,
        guess: bool = False,
        **options: Any,
    ) -> None:
        """Draw a widget that shows `current`. `guess` is for changes that alter which columns there are."""

        def changed(new: Any) -> None:
            self.attempt(key, lambda settings: change(settings, new), guess)

        control(draw, label, key, current, changed, **options)
        self.show_refusal(key)

    def field(
        self,
        draw: Callable[..., Any],
        label: str,
        path: str,
        guess: bool = False,
        key: str = "",
        **options: Any,
    ) -> None:
        """A widget for the one setting at `path`. An empty text unsets it, as does a list box's `placeholder`.

        A second widget for the same setting needs a `key` of its own.
        """
        value = value_at(self.settings, path)
        if draw == st.multiselect:
            value = list(value or ())
        elif draw == st.selectbox:
            value = "" if value is None else value
            unset = [""] if "placeholder" in options else []
            options["options"] = [*unset, *options["options"]]
            words = options.get("format_func", str)
            options["format_func"] = lambda one: f"({options['placeholder']})" if one == "" else words(one)
        elif draw == st.text_input:
            value = "" if value is None else str(value)

        def change(settings: Settings, new: Any) -> Settings:
            return with_values(settings, {path: None if new == "" else new})

        self.widget(draw, label, key or path, value, change, guess, **options)

    def choice(
        self, label: str, path: str, choices: dict[Any, str], guess: bool = False, **options: Any
    ) -> None:
        """A list of fixed choices in words. The choice None, if there is one, unsets the setting."""
        meanings = {value: meaning for value, meaning in choices.items() if value is not None}
        if None in choices:
            options["placeholder"] = choices[None]
        self.field(
            st.selectbox,
            label,
            path,
            guess,
            options=list(meanings),
            format_func=lambda value: meanings.get(value, str(value)),
            **options,
        )

    def button(
        self,
        label: str,
        key: str,
        change: Callable[[Settings], Settings],
        guess: bool = False,
        **options: Any,
    ) -> None:
        """Draw a button that changes the settings."""
        st.button(label, key=key, on_click=self.attempt, args=(key, change, guess), **options)
        self.show_refusal(key)
