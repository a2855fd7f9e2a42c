"""Choosing the maps to take covariates from."""

import re
from collections.abc import Callable
from typing import Any

import streamlit as st
from pydantic import ValidationError

from ...service import Run, covariate_runs
from ...study.derive.legends import GROUPS, LEGENDS, Group
from ...study.derive.recipe import Recipe
from ...study.interpret import proposals
from .. import text
from ..controls import control
from ..setup.draft import Draft

LAND_COVER_NAME = re.compile(r"(?i)cover|lndcov|nlcd|corine|clc")
OTHER: Group = "other"
ACCEPTED = (
    "**Rasters:** GeoTIFF. **Layers:** any format of boundaries, or a table with longitude and latitude."
)


class RecipeEditor:
    """The widgets that choose a `Recipe`: which maps to take covariates from.

    The recipe starts as that of the last run, lives in the session, and is stored with the next run.
    """

    def __init__(self, draft: Draft, last: Run | None) -> None:
        self.draft, self._key = draft, f"recipe-{draft.record.id}"
        names, used = proposals.main_files(draft.files), draft.data.file_names
        own = [name for name in draft.files if covariate_runs.is_raster(name)]
        self.rasters = [*own, *covariate_runs.library(draft.visit.deployment)]
        self.layers = [name for name in names if name not in (*used, *own)]
        if self._key not in st.session_state:
            stored = covariate_runs.parameters_of(last)["recipe"] if last else {}
            st.session_state[self._key] = Recipe.model_validate(stored)
            if not last:
                self._adopt(own)
        recipe = self.recipe
        self._change(
            land_cover=recipe.land_cover if recipe.land_cover in self.rasters else None,
            rasters=[name for name in recipe.rasters if name in self.rasters],
            layers=[name for name in recipe.layers if name in self.layers],
        )

    @property
    def recipe(self) -> Recipe:
        return st.session_state[self._key]

    def show(self, density_possible: bool) -> None:
        if not self.draft.visit.deployment.demo:
            self._receive()
        recipe = self.recipe
        self._field(
            st.selectbox,
            "Land cover",
            "land_cover",
            recipe.land_cover or "",
            options=["", *self.rasters],
            format_func=lambda name: name or "(None)",
            help="NLCD, ESA WorldCover, CORINE or your own classes. It gives eleven covariates: the shares of "
            "developed, forest and herbaceous land, small forest fragments, and the edges between them.",
        )
        if recipe.land_cover:
            with st.popover("Classes", key="classes"):
                self._classes()
        self._field(
            st.multiselect,
            "Other rasters, to average in each area",
            "rasters",
            list(recipe.rasters),
            options=self.rasters,
            placeholder="Such as elevation or temperature",
        )
        self._field(
            st.multiselect,
            "Layers of points, lines or polygons",
            "layers",
            list(recipe.layers),
            options=self.layers,
            placeholder="Such as clinics, roads or parks",
            help="Each gives how much of it lies in an area, and the distance to the nearest of it.",
        )
        if recipe.layers:
            label = "Their coordinate system, if they name none"
            self._field(
                st.text_input, label, "layer_crs", recipe.layer_crs or "", placeholder="Such as EPSG:27700"
            )
        if density_possible:
            self._field(st.checkbox, "Population density", "population_density", recipe.population_density)
        else:
            self._change(population_density=False)

    def _receive(self) -> None:
        round_ = st.session_state.setdefault("map upload round", 0)
        uploads = st.file_uploader(
            "Add rasters or layers", accept_multiple_files=True, key=f"map-upload-{round_}", help=ACCEPTED
        )
        if uploads:
            st.session_state["map upload round"] += 1  # A new key empties the box.
            studies, study_id = self.draft.visit.store.studies, self.draft.record.id
            names = [studies.add_file(study_id, file.name, file.getvalue()) for file in uploads]
            main = proposals.main_files({path.name: path for path in studies.get(study_id).files})
            self._adopt([name for name in names if name in main or covariate_runs.is_raster(name)])
            st.rerun()

    def _adopt(self, names: list[str]) -> None:
        """Give new files the use that their names suggest."""
        for name in names:
            recipe = self.recipe
            if name in (*recipe.raster_names, *recipe.layers):
                continue
            if not covariate_runs.is_raster(name):
                self._change(layers=(*recipe.layers, name))
            elif LAND_COVER_NAME.search(name):
                self._change(land_cover=name)
            else:
                self._change(rasters=(*recipe.rasters, name))

    def _classes(self) -> None:
        recipe = self.recipe
        titles = {"": "Recognise it from the codes"} | {
            name: legend.title for name, legend in LEGENDS.items()
        }
        titles["own"] = "My own classes"
        self._field(
            st.selectbox,
            "Legend",
            "legend",
            recipe.legend or "",
            options=list(titles),
            format_func=titles.get,
        )
        st.caption("Type a code to count it in another group, or to add one that the legend lacks.")
        legend = LEGENDS[recipe.legend or "own"].regrouped(recipe.classes)
        for group, title in GROUPS.items():
            control(
                st.multiselect,
                title,
                f"{self._key}-{group}",
                [str(code) for code in legend.codes(group)],
                lambda codes, group=group: self._regroup(group, codes),  # type: ignore[misc]
                options=[str(code) for code in sorted(legend.groups)],
                accept_new_options=True,
                placeholder="As in the legend" if recipe.legend is None else "None",
            )
        if st.session_state.pop("refused class", False):
            text.error("Not changed. A class is a whole number from 0 to 65,534.")

    def _regroup(self, group: Group, typed: list[str]) -> None:
        """Make the typed codes the classes of `group`, and of no other. Codes taken out become "other"."""
        legend, words = LEGENDS[self.recipe.legend or "own"], " ".join(typed).replace(",", " ").split()
        try:
            codes = Recipe().but(classes={group: words}).classes[group]
        except ValidationError:
            st.session_state["refused class"] = True
            return
        groups = dict(legend.regrouped(self.recipe.classes).groups)
        for code in [code for code, own in groups.items() if own == group]:
            del groups[code]
        groups = dict.fromkeys(legend.groups, OTHER) | groups | dict.fromkeys(codes, group)
        moved = {code: own for code, own in groups.items() if legend.groups.get(code) != own}
        self._change(
            classes={own: [code for code in moved if moved[code] == own] for own in set(moved.values())}
        )

    def _field(self, draw: Callable[..., Any], label: str, field: str, value: Any, **options: Any) -> None:
        def changed(new: Any) -> None:
            self._change(**{field: None if new == "" else new})

        control(draw, label, f"{self._key}-{field}", value, changed, **options)

    def _change(self, **changes: Any) -> None:
        st.session_state[self._key] = self.recipe.but(**changes)
