"""Which column names the areas for people."""

import re

from ..data_settings import DataSettings
from ..join.sources import Sources
from ..measure.area_attributes import names_in
from ..read.table import words
from ..reading import NameColumn

NAME_COLUMNS = re.compile(
    r"namelsad(co| \d+)?|location|geo display label|(area|county|cty|tract|district) ?name|name( \d+)?"
)
_CODE_ENDING = re.compile(r"(?<= )(code|id)$")  # A key "region code" goes with a column "region name".


def interpret_names(sources: Sources, data: DataSettings) -> NameColumn | None:
    """Find the column of the areas' names: the user's, else one that is called so and tells most areas apart."""
    if data.name:
        source, column = sources.find(data.name)
        return NameColumn(origin="user", table=source.position, column=column)
    for source in reversed(sources.sources):
        if source.spec.case_list:  # Its names would be those of patients.
            continue
        beside_key = {
            _CODE_ENDING.sub("name", words(it)) for it in source.key if _CODE_ENDING.search(words(it))
        }
        for column in source.table.columns:
            if not (NAME_COLUMNS.fullmatch(words(column)) or words(column) in beside_key):
                continue
            names = names_in(source, column)
            share = 0.9 if words(column) == "namelsadco" else 1 / 3  # That is the name of a tract's county.
            if names.str.contains(r"[A-Za-z]|[^\x00-\x7f]").any() and names.nunique() > share * names.count():
                return NameColumn(origin="guess", table=source.position, column=column)
    return None
