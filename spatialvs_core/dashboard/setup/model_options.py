"""The plain widget of a model option, made from its declaration."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from ...model.options import DECLARATIONS
from ...settings import Settings
from ...study import InputError
from ...study.errors import quoted
from .draft import Draft, with_values


def option(draft: Draft, name: str, covariates: Sequence[str] = ()) -> None:
    """Draw the widget of the model option `name`."""
    declared, path = DECLARATIONS[name], f"model.{name}"
    label, help = declared.label, declared.help
    if declared.choices:
        draft.choice(label, path, dict(declared.choices), help=help)
    elif declared.kind == "switch":
        draft.field(st.checkbox, label, path, help=help)
    elif declared.kind == "covariates":
        draft.field(st.multiselect, label, path, options=covariates, placeholder="None", help=help)
    elif declared.kind == "numbers":
        current = getattr(draft.settings.model, name)
        numbers_box(draft, label, path, current, lambda old, new: with_values(old, {path: new}), help=help)
    elif declared.step is None:  # A number box would round a long seed.
        draft.field(st.text_input, label, path, help=help)
    else:
        number = int if declared.kind == "whole" else float
        limits = {"min_value": declared.low, "max_value": declared.high, "step": declared.step}
        looks: dict[str, Any] = {key: number(value) for key, value in limits.items() if value is not None}
        draft.field(st.number_input, label, path, help=help, format="%d" if number is int else "%g", **looks)


def numbers_box(
    draft: Draft,
    label: str,
    key: str,
    current: tuple[float, ...] | None,
    change: Callable[[Settings, list[float] | None], Settings],
    **options: Any,
) -> None:
    """Draw a text box for a list of numbers. Leaving it empty passes None to `change`."""

    def changed(settings: Settings, typed: str) -> Settings:
        try:
            numbers = [float(part) for part in typed.replace(",", " ").split()]
        except ValueError as error:
            raise InputError(f"{quoted(typed)} is not a list of numbers, such as 0.5, 1, 2.") from error
        return change(settings, numbers or None)

    typed = ", ".join(f"{number:.10g}" for number in current or ())
    draft.widget(st.text_input, label, key, typed, changed, placeholder="Automatic", **options)
