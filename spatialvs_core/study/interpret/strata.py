"""Which strata the cases and the population have in common, whatever each table calls them."""

import re

import numpy as np
import pandas as pd

from ...notices import Notices
from ..data_settings import DataSettings
from ..errors import Question, asking_about_table, listed, quoted
from ..labels.ages import Band, age_bands
from ..labels.column_names import SUBGROUP
from ..labels.levels import AGE_NAME, MAX_LEVELS, is_unknown
from ..labels.periods import MONTHS, form_of, serial_date
from ..measure.area_facts import AreaFacts
from ..measure.counts.cases import Counts
from ..measure.denominators import Denominator
from ..measure.long_form import LongCells
from ..measure.rates.pairing import MIN_OLDEST, Pairing, pair_strata
from ..read.table import plain, words
from ..reading import Pair
from .layout.row_axes import SEARCHED_COLUMNS
from .loss_questions import MATERIAL_SHARE

# With fewer of the cases than this in the population's strata, the two tables group people differently.
MIN_STRATIFIED_SHARE = 0.8


def interpret_strata(
    facts: AreaFacts, counts: Counts, data: DataSettings, doubts: Notices
) -> tuple[Pair, ...]:
    """Pair each column of the population's strata with the column of the cases that has the same groups."""
    population, cases = facts.population or facts.expected, counts.cells
    wanted = bool(data.standard_population or (data.standardise and not facts.expected))
    if population is None or not (wanted or (counts.upper > counts.lower).any()):
        return ()
    found, unlike = [], []
    for name, kind in population.kinds.items():
        options = [_columns_like(name, kind, cells) for cells in cases]
        for column in (it for it in options[0] if all(it in others for others in options)):
            entry = Pair(
                origin="file" if plain(column) == plain(name) else "arithmetic", people=name, cases=column
            )
            pairing = pair_strata(entry, population, cases, Notices())
            paired = _share_in_groups(pairing, cases) >= MIN_STRATIFIED_SHARE
            if wanted and "groups" not in data.accept and (paired or column == options[0][0]):
                _ask_about_damaged_levels(
                    entry, pairing, paired, population, cases[0], facts.role_cells.population
                )
            if paired:
                found.append(entry)
                break
        else:
            if all(cells.rows.source.table.find(name) for cells in cases) or (kind == "age" and all(options)):
                unlike.append(name)
    if wanted:
        _warn_of_unpaired(population, bool(found), unlike, doubts)
    return tuple(found)


def _warn_of_unpaired(population: Denominator, some: bool, unlike: list[str], doubts: Notices) -> None:
    """Warn that rates are not standardised over strata that found no pair. `some` says that others did."""
    if unlike:
        doubts.warn(
            "unlike-strata",
            f"The cases and {population.name} do not use the same groups of {listed(unlike)}, so the rates are "
            f"not standardised{' over it' if some else ''}.",
        )
    elif not some and (named := [name for name in population.kinds if name != SUBGROUP]):
        doubts.warn(
            "unlike-strata",
            f"The population comes in strata of {listed(named)}, but the cases have no columns like them, so the "
            "rates are not standardised.",
        )


def _ask_about_damaged_levels(
    entry: Pair,
    pairing: Pairing,
    paired: bool,
    population: Denominator,
    cases: LongCells,
    people: list[LongCells],
) -> None:
    """Ask where a spreadsheet made a date of a band of ages, or a level that one side lacks is spelt otherwise."""
    level, people_levels = cases.level(entry.cases), population.strata[entry.people]
    case_levels = level.remove_unused_categories().categories.tolist()
    sides = [
        (cases, case_levels, people_levels.unique().tolist()),
        *((it, people_levels.unique().tolist(), case_levels) for it in people[:1]),
    ]
    of_ages = population.kinds[entry.people] == "age"
    for cells, labels, others in sides:
        if of_ages and (dated := [label for label in labels if _date_numbers(label)]):
            bands = age_bands(it for it in others if it not in labels)
            mended = {label: _band_among(_date_numbers(label), bands) for label in dated}
            _ask_for_replacements(
                cells,
                f"A spreadsheet seems to have made dates of the ages {listed(dated)} in {cells.name}.",
                mended,
            )
    unplaced, empty = (
        pairing.of_cases[0] < 0,
        people_levels[~np.isin(pairing.of_people, pairing.of_cases[0])].unique(),
    )
    lost = cases.frame["lower"][unplaced].groupby(np.asarray(level)[unplaced]).sum()
    lost = lost[[not is_unknown(label) for label in lost.index]]
    if paired and len(lost) == len(empty) == 1 and lost.sum() > MATERIAL_SHARE * cases.frame["lower"].sum():
        evidence = (
            f"{cases.name} has cases whose {quoted(entry.cases)} is {listed(lost.index)}, which has no population, "
            f"and none in {listed(empty)}."
        )
        _ask_for_replacements(cases, evidence, {lost.index[0]: empty[0]})


def _ask_for_replacements(cells: LongCells, evidence: str, mended: dict[str, str]) -> None:
    answer = ";".join(f"{old}={new}" for old, new in mended.items())
    with asking_about_table(cells.rows.source.position):
        raise Question(
            f"{evidence} The expected counts would be wrong. What should it say?",
            "tables.replace",
            {answer: "it is " + listed(mended.values())} if all(mended.values()) else {},
            other="OLD=NEW, with ; between several",
            accept=("groups", "it is right as it is"),
        )


def _date_numbers(label: str) -> list[int]:
    """The month, and the day or year, of a label that has become a date: "19-Oct" gives 10 and 19."""
    if day := serial_date(label):
        return [day.month, day.day, day.year % 100]
    months = [MONTHS[word] for word in re.findall(r"[^\W\d_]+", label.lower()) if word in MONTHS]
    numbers = [int(digits) % 100 for digits in re.findall(r"\d+", label)]
    if (months and re.fullmatch(r"\d+[-./ ]+\w+\.?|\w+\.?[-./ ]+\d+", label)) or form_of(label)[0] in (
        "ymd",
        "either",
    ):
        return months + numbers
    return []


def _band_among(numbers: list[int], bands: dict[str, Band]) -> str:
    """The band whose first and last age are among some numbers; failing that, the one that two numbers make."""
    fitting = [
        label for label, (low, high) in bands.items() if {low, high - 1} <= set(numbers) and high - low > 1
    ]
    if len(fitting) == 1:
        return fitting[0]
    return "-".join(map(str, sorted(numbers))) if len(numbers) == 2 else ""


def _columns_like(name: str, kind: str, cells: LongCells) -> list[str]:
    """The columns of the cases that may hold a stratum, likeliest first."""
    source, strata = cells.rows.source, cells.strata
    table = source.table
    taken = {
        *source.key,
        *cells.rows.layout.columns,
        *(axis.column for axis in cells.rows.axes if axis.kind == "period"),
    }
    same = [column for column in (*strata, table.find(name)) if column and plain(column) == plain(name)]
    free = [
        column for column in table.columns[:SEARCHED_COLUMNS] if column not in taken and source.spec.case_list
    ]
    if kind != "age":
        others = [column for column, its in strata.items() if its != "age"]
        return [
            *same,
            *others,
            *(it for it in free if table.cells[it].dtype == "str" and table.cells[it].nunique() < MAX_LEVELS),
        ]
    named = [
        it for it in free if AGE_NAME.search(words(it)) or set(words(it).split()) & set(words(name).split())
    ]
    aged = [column for column, its in strata.items() if its == "age"]
    by_values = [column for column in free if _holds_ages(table.text(column))] if not named else []
    return [*same, *aged, *named, *(by_values if len(by_values) == 1 else [])]


def _holds_ages(text: pd.Series) -> bool:
    labels = text[text != ""].unique()
    if len(labels) > MAX_LEVELS or text.is_unique:
        return False
    bands = age_bands(labels)
    return len(bands) > max(2, 0.8 * len(labels)) and max(low for low, _ in bands.values()) >= MIN_OLDEST


def _share_in_groups(pairing: Pairing, cases: list[LongCells]) -> float:
    """The share of the cases that a pairing puts into one of the population's groups."""
    weights = np.concatenate([cells.frame["lower"].fillna(0) + 1e-9 for cells in cases])
    return float(np.average(np.concatenate(pairing.of_cases) >= 0, weights=weights))
