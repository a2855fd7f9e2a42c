"""How the commands declare a flag, and which flags of `spatialvs fit` are not about the data."""

from collections.abc import Callable, Collection
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from ..model.options import DECLARATIONS

Command = Callable[..., None]

# The flags of `spatialvs fit` that say what to report, and those that say only how to present it.
REPORTING_FLAGS = (
    "held_out",
    "clusters",
    "cluster_share",
    "cluster_replicates",
    "exceedance_threshold",
    "suppress_below",
    "exact_effects",
    "question",
    "forecast",
    "backtest",
)
PRESENTING_FLAGS = ("place", "title", "department", "logo")
# Every other flag describes the data.
NOT_DATA_FLAGS = (
    *DECLARATIONS,
    *REPORTING_FLAGS,
    *PRESENTING_FLAGS,
    "out",
    "config",
    "preset",
    "jobs",
    "scheduler",
)


def option(metavar: str, help: str, *names: str) -> Any:
    """A flag with this name for its value and this help. `names` replace the one that Typer would make up."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


def with_model_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's closing `**model` into a flag for each option of the model. Options validates them."""
    *flags, _ = signature(command).parameters.values()
    for name, declared in DECLARATIONS.items():
        switch = declared.kind == "switch"
        values = f" One of {', '.join(declared.choices)}." if declared.kind == "choice" else ""
        default = "" if switch or declared.default in (None, ()) else f" Default: {declared.default}."
        text = f"{declared.label}: {declared.help[0].lower()}{declared.help[1:]}{values}{default}"
        flag = option(declared.metavar or ("" if switch else "NAME"), text)
        annotation: Any = Annotated[bool | None, flag] if switch else Annotated[str | None, flag]
        flags.append(Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
        command.__annotations__[name] = annotation
    command.__signature__ = signature(command).replace(parameters=flags)  # type: ignore[attr-defined]
    return command


def with_flags_of(other: Callable[..., None], but: Collection[str]) -> Callable[[Command], Command]:
    """Give a command that takes `**flags` all the flags of another, but for some."""

    def declare(command: Command) -> Command:
        flags = [flag for name, flag in signature(other).parameters.items() if name not in but]
        command.__annotations__ = {flag.name: flag.annotation for flag in flags}
        command.__signature__ = signature(other).replace(parameters=flags)  # type: ignore[attr-defined]
        return command

    return declare
