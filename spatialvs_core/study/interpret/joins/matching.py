"""Which columns join a table to the boundaries, and why a join fails."""

from collections.abc import Collection, Iterator

import pandas as pd

from ....notices import Notices
from ...data_settings import TableSettings
from ...errors import InputError, Question, listed, quoted
from ...join.keys import match_keys, rounded_keys
from ...join.table_keys import TableKey, is_census_part, lacks_larger_units, other_paddings
from ...join.vintages import COUNTY_DIGITS, TRACT_DIGITS, vintage_warning
from ...read.table import Table, among, plain
from .candidates import candidate_keys
from .contradictions import settle_contradictions
from .links import GOOD_SHARE, KeyLink
from .namesakes import links_to_name_and_unit, with_larger_units
from .respellings import find_respellings
from .spurious_keys import ask_if_spurious

RESPELT_CANDIDATES = 4
NAMESAKE_SHARE = 0.95


def best_link(
    table: Table,
    spec: TableSettings,
    layer: Table,
    options: list[TableKey],
    roles: set[str],
    doubts: Notices,
    accept: Collection[str] = (),
) -> KeyLink:
    """Find the pair of keys that best joins a table to the boundaries, or ask.

    `options` are the possible keys of the boundaries. Columns in `roles` are never guessed to be the key.
    """
    if spec.key:
        key = tuple(table.column(column) for column in spec.key)
        coded = tuple(map(table.twin, key))
        tried_columns = list(dict.fromkeys([key, coded]))
    else:
        tried_columns = [
            key for key in candidate_keys(table) if not roles & {plain(column) for column in key}
        ]
    if spec.areas_key:
        options = [TableKey.of_areas(layer, tuple(layer.column(column) for column in spec.areas_key))]
    links: list[KeyLink] = []
    real = {key for areas in options for key in areas.real}
    settled = False
    for columns in tried_columns:
        if settled and len(columns) == 1:
            continue
        keys = TableKey.of_table(table, columns, real)
        links += [KeyLink(keys, areas, keys.matched_to(areas)) for areas in options]
        # A key that leaves both rows and areas over may still be outdone by another column.
        sure = [
            found for found in links if beyond_doubt(found, len(layer.cells)) and _uses_up_one_side(found)
        ]
        if any(found.table_key.values.is_unique for found in sure):
            break
        settled = bool(sure)  # A key that repeats may still be outdone by one of several columns.
    if not links:
        raise InputError(f"No column of {table.name} looks like the key of an area. Choose its key.")
    best = max(links, key=lambda found: found.trust)
    if (
        not beyond_doubt(best, len(layer.cells))
        or best.area_of_key.hasnans
        or not best.boundary_key.values.is_unique
    ):
        links += _respelt_links(table, spec, best, links)
        best = max(links, key=lambda found: (found.trust, found.area_of_key.count()))
    if best.size < len(layer.cells) / 2 and not spec.areas_key:
        best = max([best, *links_to_name_and_unit(layer, links)], key=lambda found: found.trust)
    best = with_larger_units(
        table, layer, _prefer_distinguishing_key(_prefer_fuller_key(best, links), links), roles
    )
    suspect = best if best.size > 1 else links[0]
    _refuse_rounded(table, suspect)
    if best.trust < GOOD_SHARE * len(best.table_key.distinct):
        for keys in dict.fromkeys(found.table_key for found in links if found.table_key.named):
            _refuse_rounded(
                table, max((found for found in links if found.table_key is keys), key=lambda f: f.size)
            )
    if not best.size:
        raise _no_match(table, layer, links[0])
    ask_if_spurious(table, layer, best, links, bool(spec.key))
    _ask_if_tied(table, layer, best, links)
    if best.boundary_key.serial and not best.same_name and not (spec.areas_key or len(options) == 1):
        doubts.warn(
            "serial-key",
            f"{table.name} was joined by {best.table_key} to {best.boundary_key}, which only numbers the areas.",
            "Check on the map that both files number them alike.",
        )
    return best if spec.case_list else settle_contradictions(table, best, links, accept)


def _respelt_links(
    table: Table, spec: TableSettings, best: KeyLink, links: list[KeyLink]
) -> Iterator[KeyLink]:
    """Links that allow for other spellings: of the best pair if it matches most areas, else of the likeliest."""
    tried = [best]
    poor = best.trust <= min(len(best.boundary_key.distinct), len(best.table_key.distinct)) / 2
    # Names that leave both rows and areas over may have codes beside them that do better.
    if poor or best.boundary_key.serial or (not _uses_up_one_side(best) and best.table_key.codes is None):
        table_keys, areas = (
            _likeliest([getattr(found, side) for found in links]) for side in ("table_key", "boundary_key")
        )
        tried += [
            found
            for found in links
            if found.table_key in table_keys and found.boundary_key in areas and found is not best
        ]
    elif not best.table_key.values.is_unique and not best.boundary_key.values.is_unique:
        tried += [found for found in links if found.table_key.columns[1:] and found is not best]
    readings: dict[TableKey, list[TableKey]] = {}
    for found in tried:
        table_key, columns, area_keys = found.table_key, found.table_key.columns, found.boundary_key.distinct
        meant = bool(spec.key) or is_census_part(columns)
        curtailed = meant and lacks_larger_units(table, columns)
        matched, rules = find_respellings(
            table_key.distinct, area_keys, found.area_of_key, spec.case_list, curtailed
        )
        if matched.count() > found.area_of_key.count():
            yield KeyLink(table_key, found.boundary_key, matched, rules)
        if (
            meant
            and matched.count() < GOOD_SHARE * len(matched)
            and matched.nunique() < GOOD_SHARE * len(area_keys)
        ):
            if table_key not in readings:
                readings[table_key] = [
                    TableKey(table, columns, values=values) for values in other_paddings(table, columns)
                ]
            for variant, other in enumerate(readings[table_key]):
                exact = match_keys(other.distinct, area_keys)
                matched, rules = find_respellings(other.distinct, area_keys, exact, spec.case_list, curtailed)
                yield KeyLink(other, found.boundary_key, matched, rules, variant)


def _prefer_distinguishing_key(best: KeyLink, links: list[KeyLink]) -> KeyLink:
    """Prefer a key that matches as well as `best` but tells more rows apart.

    A county's name matches a state's map as well as its code does, but so do its namesakes in other states.
    """
    rivals = [
        found
        for found in links
        if found.trust >= NAMESAKE_SHARE * min(best.trust, best.size) > 0
        and found.table_key.values[best.matched_rows].nunique()
        > best.table_key.values[best.matched_rows].nunique()
        and (found.table_key.codes or found.table_key.columns[1:])
    ]
    return max(rivals, key=lambda found: found.trust, default=best)


def _likeliest(options: list[TableKey]) -> list[TableKey]:
    distinct = list(dict.fromkeys(options))
    return distinct[:RESPELT_CANDIDATES] + [
        keys for keys in distinct[RESPELT_CANDIDATES:] if keys.columns[1:]
    ]


def _uses_up_one_side(found: KeyLink) -> bool:
    """Whether every key of the table is matched, or every area."""
    return not found.area_of_key.hasnans or found.size == len(found.boundary_key.distinct)


def _prefer_fuller_key(best: KeyLink, links: list[KeyLink]) -> KeyLink:
    """Prefer a key that pairs the rows as `best` does, and pairs more of them."""
    rivals = [found for found in links if found.size > best.size > 1]
    pairs = best.pairs() if rivals else set()
    agreeing = [found for found in rivals if len(found.pairs() & pairs) >= GOOD_SHARE * len(pairs)]
    return max(agreeing, key=lambda found: found.size, default=best)


def beyond_doubt(found: KeyLink, areas: int) -> bool:
    """Whether nearly all the keys of the smaller side match, in a way that chance cannot explain."""
    complete = found.size >= 0.95 * min(len(found.table_key.distinct), areas)
    return complete and found.trust >= found.size > areas / 2


def _ask_if_tied(table: Table, layer: Table, best: KeyLink, links: list[KeyLink]) -> None:
    """Ask which column of the boundaries is meant, if two match equally well but pair the rows differently."""
    alike = [found for found in links if found.table_key is best.table_key and found.trust == best.trust]
    tied = [best, *(found for found in alike if found.boundary_key is not best.boundary_key)]
    if len(tied) > 1 and any(found.pairs() != best.pairs() for found in tied[1:]):
        raise Question(
            f"{best.table_key} of {table.name} matches several columns of {layer.name}, and they pair the rows "
            "differently. Which identifies the same areas?",
            "tables.areas_key",
            {found.boundary_key.columns: ",".join(found.boundary_key.columns) for found in tied},
        )


def _refuse_rounded(table: Table, found: KeyLink) -> None:
    """Refuse keys that a spreadsheet has rounded. Scientific notation that still matches one to one is exact."""
    column, keys = found.table_key.columns[0], found.table_key.distinct
    if found.size == len(keys) and found.size > 1 and not found.table_key.values.duplicated().any():
        return
    damaged = rounded_keys(table.text(column))
    unmatched = keys[found.area_of_key.isna()]
    if damaged.any():
        exact = damaged.mean() < 0.5 and not among(found.table_key.values[damaged], unmatched).any()
    else:  # Saved once more, 5.1E+10 becomes 51000000000.
        damaged = found.table_key.values.str.fullmatch(r"\d{4,}00000")
        exact = (
            damaged.mean() < GOOD_SHARE or not found.table_key.values.duplicated().any() or unmatched.empty
        )
    if not exact:
        raise rounding_error(table, column, damaged)


def rounding_error(table: Table, column: str, damaged: pd.Series) -> InputError:
    """The error for a column of keys whose `damaged` cells were rounded by a spreadsheet."""
    return InputError(
        f"The keys in column {quoted(column)} of {table.name} were rounded by a spreadsheet "
        f"({table.examples(column, damaged)}), and their last digits are lost. Use the file as it was "
        "downloaded, or export it again with that column formatted as text."
    )


def _no_match(table: Table, layer: Table, first: KeyLink) -> InputError:
    lengths = [keys.distinct.str.len().median() for keys in (first.table_key, first.boundary_key)]
    hint = "Check that both cover the same place and the same kind of area, and choose the key of each."
    if sorted(lengths) == [COUNTY_DIGITS, TRACT_DIGITS]:
        hint = "One seems to hold counties and the other tracts. Use files of the same kind of area."
    nothing = first.table_key.distinct[:0]
    hint = vintage_warning(table.name, first.table_key.distinct, first.boundary_key.distinct, nothing) or hint
    return InputError(
        f"No key of {table.name} matches an area of {layer.name}. {first.table_key} has "
        f"{listed(first.table_key.distinct[:3])}; {first.boundary_key} of the boundaries has "
        f"{listed(first.boundary_key.distinct[:3])}. {hint}"
    )
