"""The user's places and the brief's heading. They change no fit, so they are kept with the study, for all its runs."""

from contextlib import suppress

import streamlit as st

from ...results.caching import cached_per_release
from ...results.privacy.release import Release, presented
from ...service import NotFoundError, Run
from ...settings import Settings
from ...study import InputError
from ...study.join.places.members import chosen_members
from ..shell import Visit


def as_presented(visit: Visit, run: Run, release: Release) -> Release:
    """The release with the latest places and heading: the study's, or this session's if only the run is shared."""
    latest: Settings | None = st.session_state.get(_key(run))
    with suppress(NotFoundError):
        latest = visit.store.studies.get(run.study_id or "").settings or latest
    if latest is None or (latest.places, latest.brief) == (release.settings.places, release.settings.brief):
        return release
    choices = latest.model_dump_json(include={"places", "brief"})
    return _with_choices(release, choices)


def change_presentation(visit: Visit, run: Run, changed: Settings) -> None:
    """Store the places and the brief's heading of `changed`, in the study if the visitor can open it."""
    st.session_state[_key(run)] = changed
    with suppress(NotFoundError):
        study = visit.store.studies.get(run.study_id or "")
        settings = (study.settings or run.settings).but(places=changed.places, brief=changed.brief)
        visit.store.studies.update(study.id, settings=settings)


def _key(run: Run) -> str:
    return f"presentation-{run.id}"


@cached_per_release
def _with_choices(release: Release, choices: str) -> Release:
    """A copy of the release with the places and the brief of `choices`, which are settings as JSON."""
    settings, usable = Settings.model_validate_json(choices), {}
    for name, ids in settings.places.items():
        with suppress(InputError):  # It was made on a run with other boundaries.
            chosen_members({name: ids}, release.areas, release.landmarks)
            usable[name] = ids
    return presented(release, settings.but(places=usable))
