"""Which columns of a table may hold the key of an area."""

import re

import pandas as pd

from ...join.keys import are_numbers
from ...join.table_keys import (
    CENSUS_PARTS,
    CODE_NAME,
    COUNTY_NAME,
    KEY_NAME,
    STATE_NAME,
    KeyColumns,
    census_part,
)
from ...read.table import Table, as_text, words

MAX_CANDIDATES = 10
SAMPLE_ROWS = 2_000
NESTED_NAME = re.compile(r"\b(id|code?|cd|cve|c[oó]digo|nr)\b")


def candidate_keys(table: Table) -> list[KeyColumns]:
    """The columns and sets of columns that may be a key, likeliest first."""
    return table.cached("candidates", lambda: _ranked_keys(table))


def _ranked_keys(table: Table) -> list[KeyColumns]:
    sample = table.cells.iloc[:: max(1, len(table.cells) // SAMPLE_ROWS)]
    ranked: list[tuple[float, KeyColumns]] = []
    codes: dict[str, str] = {}
    for position, (column, values) in enumerate(sample.items()):
        name = words(column)
        if CODE_NAME.search(name):
            rank = 3
        elif KEY_NAME.search(name) or position == 0:
            rank = 2
        else:
            rank = 0
        part = census_part(column)
        if values.dtype.kind == "f" and (values.dropna() % 1 != 0).any() and not part:
            continue
        if not rank and not part and position > 50:
            continue
        text = as_text(values)
        text = text[text != ""]
        if part and are_numbers(text) and text.str.len().median() <= CENSUS_PARTS[part][1] + 2:
            codes.setdefault(part, column)
        if not rank and text.str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").mean() > 0.2:
            continue  # A measurement.
        if (distinct := text.nunique()) > 1 or (distinct and rank == 3):
            worded = not are_numbers(text)
            ranked.append((rank + worded / 2 + distinct / len(sample) * 0.9, (column,)))
    keys = [key for _, key in sorted(ranked, key=lambda pair: -pair[0])][:MAX_CANDIDATES]
    return list(dict.fromkeys([*keys, *_compound_keys(table, codes), *_nested_codes(sample)]))


def _nested_codes(sample: pd.DataFrame) -> list[KeyColumns]:
    """Pairs of short codes, of which the second starts afresh within each value of the first."""
    named = [column for column in sample if NESTED_NAME.search(words(column)) and not census_part(column)]
    texts = {column: as_text(sample[column]) for column in named[:MAX_CANDIDATES]}
    short = {column: text for column, text in texts.items() if text.str.fullmatch(r"\d{0,4}").all()}
    return [
        (outer, inner)
        for outer, first in short.items()
        for inner, second in short.items()
        if 1 < first.nunique() < second.nunique() < (first + " " + second).nunique()
    ]


def _compound_keys(table: Table, codes: dict[str, str]) -> list[KeyColumns]:
    """Keys of several columns: census codes from the state down, and a county's name with its state's."""
    chain = [codes.get(part) for part in CENSUS_PARTS]
    chain = chain[: chain.index(None)] if None in chain else chain
    keys = [tuple(map(str, chain[:length])) for length in range(len(chain), 1, -1)]
    if "county" in codes and "tract" in codes:
        keys.append((codes["county"], codes["tract"]))
    named = [column for column in table.columns if column not in codes.values()]
    counties = [column for column in named if COUNTY_NAME.fullmatch(words(column))]
    states = [column for column in named if STATE_NAME.fullmatch(words(column))]
    if "tract" in codes:
        keys += [(county, codes["tract"]) for county in counties if words(county) != "name"][:1]
    return keys + [(county, state) for county in counties[:1] for state in states[:2]]
