"""The `--help` of `spatialvs fit` and `spatialvs read`: the flags that most runs need, then the rest by subject.

Typer can group flags only through rich, whose import would slow every start.
"""

from typing import Any

from typer.core import TyperCommand

from ..model.options import DECLARATIONS


def _model_flags(section: str) -> str:
    return " ".join(name for name, declared in DECLARATIONS.items() if declared.section == section)


# Each heading, and the flags under it by their names in Python. A flag that no heading names comes last.
GROUPS = {
    "Most runs need only these": "areas table id cases population covariates out",
    "Other files and columns": "config case_list expected categorical split group standard_population",
    "What to find out": "question clusters held_out forecast backtest exceedance_threshold cluster_share "
    "cluster_replicates",
    "Time": "over_time period period_unit span first_period last_period lags weeks date_order cumulative",
    "Places and maps": "place sources bands sources_layer sources_crs landmarks landmarks_column",
    "Withholding small counts": "suppress_below exact_effects",
    "The heading of the brief and the atlas": "title department logo",
    "Which areas are analysed, and where they lie": "leave_out merge crosswalk crosswalk_old layer crs areas_id "
    "coordinates coordinates_crs",
    "If a table is not read as it should be": "sheet header_row encoding delimiter decimal missing_codes where "
    "replace strata standardise duplicates repeated_population accept",
    "Counts that are suppressed or missing": "suppressed suppressed_range absent blank_cases dashes",
    "The method": f"{_model_flags('Method')} preset",
    "How covariates enter the model": _model_flags("Covariates"),
    "The model": _model_flags("Model"),
    "Tuning the selection": _model_flags("Selection"),
    "Intervals": _model_flags("Bootstrap"),
    "Computing": "jobs scheduler",
}


class GroupedHelp(TyperCommand):
    """A command whose help lists its flags under the headings of `GROUPS`."""

    # The arguments are Click's context and formatter, whose classes newer Typers keep private.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        lines = {flag.name: flag.get_help_record(ctx) for flag in self.get_params(ctx)}
        sections = {
            heading: [lines.pop(name) for name in names.split() if name in lines]
            for heading, names in GROUPS.items()
        }
        sections["Other"] = list(lines.values())
        for heading, own in sections.items():
            if own:
                with formatter.section(heading):
                    formatter.write_dl(own)
