"""The description of an option for users, from which its flag and its plain widget are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import BaseModel


@dataclass(frozen=True, eq=False)
class Declaration:
    """An option's label, help and kind of widget. It stands in the option's annotation, beside its type and limits.

    Attributes
    ----------
    kind
        What the user gives: a "choice" among `choices`; a "switch" that is on or off (or "auto", if that is the
        default); a "number" or a "whole" one; several "covariates"; or several "numbers".
    section
        Where the Model page shows it.
    applies
        When it has any effect, so that the page can leave it out otherwise: "always", "over time" or
        "name=value" for another option.
    choices
        The words that the page shows for each value.
    metavar
        What the flag's help calls its value; empty for a switch, and for a choice, whose values are listed.
    default, low, high
        Filled in by `declarations` from the field.
    """

    kind: Literal["choice", "switch", "number", "whole", "covariates", "numbers"]
    section: Literal["Method", "Covariates", "Model", "Selection", "Bootstrap"]
    label: str
    help: str
    metavar: str = ""
    choices: Mapping[Any, str] = field(default_factory=dict)
    applies: str = "always"
    step: float | None = None
    default: Any = None
    low: float | None = None
    high: float | None = None


def declarations(model: type[BaseModel]) -> dict[str, Declaration]:
    """Each field's declaration, by its name, which is also its key in analysis.toml."""
    found = {}
    for name, info in model.model_fields.items():
        (declared,) = (part for part in info.metadata if isinstance(part, Declaration))
        limits = {
            end: getattr(part, bound)
            for part in info.metadata
            for end, bound in (("low", "ge"), ("low", "gt"), ("high", "le"), ("high", "lt"))
            if hasattr(part, bound)
        }
        found[name] = replace(declared, default=info.default, **limits)
    return found
