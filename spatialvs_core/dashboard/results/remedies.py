"""One click from a check's advice to the run that follows it."""

from typing import Any

import streamlit as st

from ...notices import Notice
from ...settings import Settings
from .. import text
from ..setup.draft_from_run import start_from
from ..shell import go, guard
from .run_view import RunView, has_study

_SAME_DATA = "Starts a new run with this one change. This run is kept."
_OTHER_DATA = "Opens this run's settings with this one change, ready to run. This run is kept."


def remedy_button(view: RunView, advice: Notice, key: str) -> None:
    """Draw a button that follows a check's advice in a new run.

    Nothing is drawn where there is no remedy, or for a visitor who may see the run but not its study.
    """
    before = view.run.settings
    if not has_study(view.visit, view.run) or (remedy := _remedy(view, advice)) is None:
        return
    label, settings = remedy
    same_data = settings.data == before.data
    help = _SAME_DATA if same_data else _OTHER_DATA
    if not st.button(text.literal(label), key=f"remedy-{key}", help=help, icon=":material/build:"):
        return
    if not same_data:
        start_from(view.visit, view.run, settings)
    with guard():
        go("results", study=view.run.study_id, run=view.visit.store.runs.repeat(view.run.id, settings).id)


def _remedy(view: RunView, advice: Notice) -> tuple[str, Settings] | None:
    """The button's label and the settings that follow the advice; None if no setting does."""
    settings, name = view.run.settings, next(iter(advice.covariates), "")
    options, label = settings.model, name and view.release.words(name).label

    def with_model(**changes: Any) -> Settings:
        return settings.but(model=options.model_validate({**dict(options), **changes}))

    match advice.code:
        case "curve":
            # The other methods cannot select a curve as a whole.
            kept = () if options.method in ("apl-refit", "full") or name in options.keep else (name,)
            changed = with_model(curves=(*options.curves, name), keep=options.keep + kept)
            return f"Run with {label} as a curve", changed
        case "log":
            return f"Run with the logarithm of {label}", with_model(log=(*options.log, name))
        case "nugget":
            return "Run with a nugget", with_model(nugget=True)
        case "group":
            return "Give each unit an effect", settings.but(data=settings.data.but(group="keys"))
        case "values" | "counts" if ids := [id_ for id_, _ in advice.areas]:
            data = settings.data.but(leave_out=(*settings.data.leave_out, *ids))
            return f"Leave out {'this area' if len(ids) == 1 else 'these areas'}", settings.but(data=data)
    return None
