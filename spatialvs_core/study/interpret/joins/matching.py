"""Which columns join a table to the boundaries, and why a join fails."""

from collections.abc import Collection, Iterator

import pandas as pd

from ....notices import Notices
from ...errors import InputError, Question, listed, quoted
from ...join.keys import Keys, is_part, lacks_larger_units, match, other_readings, rounded
from ...join.recoding.vintages import COUNTY_DIGITS, TRACT_DIGITS, vintage_warning
from ...read.table import Table, among, plain
from ...spec import TableSettings
from .candidates import candidates
from .contradictions import with_names_heeded
from .links import NEARLY, Link
from .namesakes import in_one_cell, with_parents
from .respellings import find_respellings
from .spurious_keys import refuse_accident

RESPELT_CANDIDATES = 4
NAMESAKE_SHARE = 0.95


def link(
    table: Table,
    spec: TableSettings,
    layer: Table,
    options: list[Keys],
    roles: set[str],
    doubts: Notices,
    accept: Collection[str] = (),
) -> Link:
    """Find the best pair of keys. `options` are those of the boundaries; columns in `roles` are not guessed."""
    if spec.key:
        key = tuple(table.column(column) for column in spec.key)
        coded = tuple(map(table.twin, key))
        own = list(dict.fromkeys([key, coded]))
    else:
        own = [key for key in candidates(table) if not roles & {plain(column) for column in key}]
    if spec.areas_key:
        options = [Keys.of_areas(layer, tuple(layer.column(column) for column in spec.areas_key))]
    links: list[Link] = []
    real = {key for areas in options for key in areas.real}
    settled = False
    for columns in own:
        if settled and len(columns) == 1:
            continue
        keys = Keys.of_table(table, columns, real)
        links += [Link(keys, areas, keys.matched_to(areas)) for areas in options]
        # A key that leaves both rows and areas over may still be outdone by another column.
        sure = [found for found in links if beyond_doubt(found, len(layer.cells)) and _exhausts(found)]
        if any(found.own.values.is_unique for found in sure):
            break
        settled = bool(sure)  # A key that repeats may still be outdone by one of several columns.
    if not links:
        raise InputError(f"No column of {table.name} looks like the key of an area. Choose its key.")
    best = max(links, key=lambda found: found.trust)
    if not beyond_doubt(best, len(layer.cells)) or best.found.hasnans or not best.areas.values.is_unique:
        links += _respellings(table, spec, best, links)
        best = max(links, key=lambda found: (found.trust, found.found.count()))
    if best.size < len(layer.cells) / 2 and not spec.areas_key:
        best = max([best, *in_one_cell(layer, links)], key=lambda found: found.trust)
    best = with_parents(table, layer, _telling_apart(_most_complete(best, links), links), roles)
    suspect = best if best.size > 1 else links[0]
    _refuse_rounded(table, suspect)
    if best.trust < NEARLY * len(best.own.distinct):
        for keys in dict.fromkeys(found.own for found in links if found.own.named):
            _refuse_rounded(table, max((found for found in links if found.own is keys), key=lambda f: f.size))
    if not best.size:
        raise _no_match(table, layer, links[0])
    refuse_accident(table, layer, best, links, bool(spec.key))
    _ask_if_tied(table, layer, best, links)
    if best.areas.serial and not best.same_name and not (spec.areas_key or len(options) == 1):
        doubts.warn(
            "serial-key",
            f"{table.name} was joined by {best.own} to {best.areas}, which only numbers the areas.",
            "Check on the map that both files number them alike.",
        )
    return best if spec.case_list else with_names_heeded(table, best, links, accept)


def _respellings(table: Table, spec: TableSettings, best: Link, links: list[Link]) -> Iterator[Link]:
    """Looser links: of the best pair if it matches most areas, and otherwise of the likeliest pairs."""
    tried = [best]
    poor = best.trust <= min(len(best.areas.distinct), len(best.own.distinct)) / 2
    # Names that leave both rows and areas over may have codes beside them that do better.
    if poor or best.areas.serial or (not _exhausts(best) and best.own.codes is None):
        owns, areas = (_likeliest([getattr(found, side) for found in links]) for side in ("own", "areas"))
        tried += [
            found for found in links if found.own in owns and found.areas in areas and found is not best
        ]
    elif not best.own.values.is_unique and not best.areas.values.is_unique:
        tried += [found for found in links if found.own.columns[1:] and found is not best]
    readings: dict[Keys, list[Keys]] = {}
    for found in tried:
        own, columns, area_keys = found.own, found.own.columns, found.areas.distinct
        meant = bool(spec.key) or is_part(columns)
        curtailed = meant and lacks_larger_units(table, columns)
        matched, rules = find_respellings(own.distinct, area_keys, found.found, spec.case_list, curtailed)
        if matched.count() > found.found.count():
            yield Link(own, found.areas, matched, rules)
        if meant and matched.count() < NEARLY * len(matched) and matched.nunique() < NEARLY * len(area_keys):
            if own not in readings:
                readings[own] = [
                    Keys(table, columns, values=values) for values in other_readings(table, columns)
                ]
            for variant, other in enumerate(readings[own]):
                exact = match(other.distinct, area_keys)
                matched, rules = find_respellings(other.distinct, area_keys, exact, spec.case_list, curtailed)
                yield Link(other, found.areas, matched, rules, variant)


def _telling_apart(best: Link, links: list[Link]) -> Link:
    """A county's name matches a state's map as well as its code does, but so do its namesakes in other states."""
    rivals = [
        found
        for found in links
        if found.trust >= NAMESAKE_SHARE * min(best.trust, best.size) > 0
        and found.own.values[best.matched_rows].nunique() > best.own.values[best.matched_rows].nunique()
        and (found.own.codes or found.own.columns[1:])
    ]
    return max(rivals, key=lambda found: found.trust, default=best)


def _likeliest(options: list[Keys]) -> list[Keys]:
    distinct = list(dict.fromkeys(options))
    return distinct[:RESPELT_CANDIDATES] + [
        keys for keys in distinct[RESPELT_CANDIDATES:] if keys.columns[1:]
    ]


def _exhausts(found: Link) -> bool:
    return not found.found.hasnans or found.size == len(found.areas.distinct)


def _most_complete(best: Link, links: list[Link]) -> Link:
    """A key that pairs the rows as `best` does is borne out by it, and is the better one if it pairs more."""
    rivals = [found for found in links if found.size > best.size > 1]
    pairs = best.pairs() if rivals else set()
    agreeing = [found for found in rivals if len(found.pairs() & pairs) >= NEARLY * len(pairs)]
    return max(agreeing, key=lambda found: found.size, default=best)


def beyond_doubt(found: Link, areas: int) -> bool:
    """Whether nearly all the keys of the smaller side match, in a way that chance cannot explain."""
    complete = found.size >= 0.95 * min(len(found.own.distinct), areas)
    return complete and found.trust >= found.size > areas / 2


def _ask_if_tied(table: Table, layer: Table, best: Link, links: list[Link]) -> None:
    """Two columns of the boundaries that match equally well may still pair the rows differently."""
    alike = [found for found in links if found.own is best.own and found.trust == best.trust]
    tied = [best, *(found for found in alike if found.areas is not best.areas)]
    if len(tied) > 1 and any(found.pairs() != best.pairs() for found in tied[1:]):
        raise Question(
            f"{best.own} of {table.name} matches several columns of {layer.name}, and they pair the rows "
            "differently. Which identifies the same areas?",
            "tables.areas_key",
            {found.areas.columns: ",".join(found.areas.columns) for found in tied},
        )


def _refuse_rounded(table: Table, found: Link) -> None:
    """Name a spreadsheet's rounding as the cause. Short notation that still matches one to one is exact."""
    column, keys = found.own.columns[0], found.own.distinct
    if found.size == len(keys) and found.size > 1 and not found.own.values.duplicated().any():
        return
    damaged = rounded(table.text(column))
    unmatched = keys[found.found.isna()]
    if damaged.any():
        exact = damaged.mean() < 0.5 and not among(found.own.values[damaged], unmatched).any()
    else:  # Saved once more, 5.1E+10 becomes 51000000000.
        damaged = found.own.values.str.fullmatch(r"\d{4,}00000")
        exact = damaged.mean() < NEARLY or not found.own.values.duplicated().any() or unmatched.empty
    if not exact:
        raise rounding_error(table, column, damaged)


def rounding_error(table: Table, column: str, damaged: pd.Series) -> InputError:
    return InputError(
        f"The keys in column {quoted(column)} of {table.name} were rounded by a spreadsheet "
        f"({table.examples(column, damaged)}), and their last digits are lost. Use the file as it was "
        "downloaded, or export it again with that column formatted as text."
    )


def _no_match(table: Table, layer: Table, first: Link) -> InputError:
    lengths = [keys.distinct.str.len().median() for keys in (first.own, first.areas)]
    hint = "Check that both cover the same place and the same kind of area, and choose the key of each."
    if sorted(lengths) == [COUNTY_DIGITS, TRACT_DIGITS]:
        hint = "One seems to hold counties and the other tracts. Use files of the same kind of area."
    nothing = first.own.distinct[:0]
    hint = vintage_warning(table.name, first.own.distinct, first.areas.distinct, nothing) or hint
    return InputError(
        f"No key of {table.name} matches an area of {layer.name}. {first.own} has "
        f"{listed(first.own.distinct[:3])}; {first.areas} of the boundaries has "
        f"{listed(first.areas.distinct[:3])}. {hint}"
    )
