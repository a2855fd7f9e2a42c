"""Whether two columns match by accident, as a rank matches the numbers of a layer's rows."""

import re

from ...errors import Question, listed
from ...join.table_keys import KeyColumns, TableKey
from ...read.table import Table, words
from .links import GOOD_SHARE, KeyLink

SHORT_DIGITS = 4
DENSE = 0.5
SOFTWARE_NAME = re.compile(r"(ogc |esri )?(object ?id|fid|oid|gid|row( ?id)?|index|unnamed|column)( \d+)?")


def ask_if_spurious(table: Table, layer: Table, best: KeyLink, links: list[KeyLink], chosen: bool) -> None:
    """Ask for the key if the best link could be chance, and nothing else says that it names the same areas.

    `chosen` says that the user named the table's key, so only the boundaries' side is a guess.
    """
    if not _could_be_chance(best):
        return
    pairs = best.pairs()
    # Names or other codes that both files have pair the rows too, and either bear the numbers out or not.
    witnesses = [
        found.pairs()
        for found in links
        if found.table_key.columns != best.table_key.columns
        and found.size > 1
        and not _could_be_chance(found)
    ]
    shares = [len(pairs & others) / min(len(pairs), len(others)) for others in witnesses]
    if any(share >= GOOD_SHARE for share in shares):
        return
    if chosen or (not witnesses and _named_alike(best, links)):
        return
    others = {found.table_key.columns: found.table_key for found in links}
    choices: dict[KeyColumns, str] = {
        columns: f"{','.join(columns)}, such as {listed(keys.distinct[:1])}"
        for columns, keys in sorted(others.items(), key=lambda item: item[0] == best.table_key.columns)
    }
    raise Question(
        f"The numbers in {best.table_key} of {table.name} also occur in {best.boundary_key} of {layer.name}, "
        "but a rank, a "
        "row number or a measurement would match by accident, and put the values in the wrong areas. Which "
        f"column of {table.name} is the key of the area?",
        "tables.key",
        choices,
    )


def _could_be_chance(found: KeyLink) -> bool:
    table_key, areas = found.table_key, found.boundary_key
    if table_key.serial or (areas.serial and table_key.codes):
        return True
    if table_key.codes is None or table_key.named or found.same_name:
        return areas.serial and table_key.codes is None
    fewest = min(len(table_key.distinct), len(areas.distinct))
    return found.size < (GOOD_SHARE * len(areas.distinct) if _dense(areas) else fewest / 2)


def _dense(keys: TableKey) -> bool:
    """Whether the codes are so short and close together that any small number is likely to be one."""
    if not keys.distinct.str.fullmatch(f"[0-9]{{1,{SHORT_DIGITS}}}").all():
        return False
    numbers = keys.distinct.astype(int)
    return bool(len(numbers) > DENSE * (numbers.max() - numbers.min() + 1))


def _named_alike(best: KeyLink, links: list[KeyLink]) -> bool:
    """Whether the columns' names vouch for the join, with no likelier key left unexplained on both sides."""
    if (
        best.size < GOOD_SHARE * min(len(best.table_key.distinct), len(best.boundary_key.distinct))
        and not best.same_name
    ):
        return False
    software = any(
        SOFTWARE_NAME.fullmatch(words(keys.columns[0])) for keys in (best.table_key, best.boundary_key)
    )
    if best.same_name and not software:
        return True
    ours = any(_likelier(found.table_key, best.table_key) for found in links)
    theirs = any(_likelier(found.boundary_key, best.boundary_key) for found in links)
    vouched = best.same_name or best.table_key.named or best.table_key.leading
    return vouched and not (ours and theirs)


def _likelier(keys: TableKey, used: TableKey) -> bool:
    """Whether another column looks more like a key than the one that is `used`."""
    identifying = len(keys.distinct) >= GOOD_SHARE * len(used.distinct)
    return (
        keys.columns != used.columns
        and identifying
        and not keys.serial
        and (keys.named or keys.codes is None)
    )
