"""JSON-stat, the cubes that statistical offices publish: versions 1.x and 2.0."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import limits
from ..table import Table, labels_column, plain

Dataset = dict[str, Any]


def datasets(content: Any) -> dict[str, Dataset]:
    """The datasets by name: the file itself, the members of a 1.x bundle, or those in a 2.0 collection."""
    if not isinstance(content, dict):
        return {}
    if _is_dataset(content):
        return {"": content}
    if content.get("class") == "collection":
        items = enumerate(filter(_is_dataset, content["link"]["item"]), 1)
        return {f"{number}. {item.get('label', '')}".strip(): item for number, item in items}
    return {name: member for name, member in content.items() if _is_dataset(member)}


def _is_dataset(member: Any) -> bool:
    if not isinstance(member, dict) or not isinstance(member.get("dimension"), dict) or "value" not in member:
        return False
    return {"id", "size"} <= set(_shape(member))


def _shape(dataset: Dataset) -> Dataset:
    """What holds the `id` and `size` of the dimensions. Version 1.x has them among the dimensions."""
    return dataset if "size" in dataset else dataset["dimension"]


def table_of(name: str, dataset: Dataset) -> Table:
    """Make a long table of a dataset.

    It has a column of codes for each dimension, one of labels beside it if they say more, and the column "value".
    The values come in one run, the last dimension changing fastest.
    """
    ids, sizes = _shape(dataset)["id"], [int(size) for size in _shape(dataset)["size"]]
    limits.check_shape(name, count := math.prod(sizes), len(sizes) + 1, loose=True)
    columns: dict[str, Any] = {}
    titles, aliases = {}, {}
    for id_, size, positions in zip(ids, sizes, np.unravel_index(np.arange(count), sizes), strict=True):
        dimension = dataset["dimension"][id_]
        codes, labels = _categories(dimension["category"], size)
        columns[id_] = pd.array(codes, dtype="str").take(positions)
        if labels != codes:
            columns[labels_column(id_)] = pd.array(labels, dtype="str").take(positions)
        if (title := str(dimension.get("label") or id_)) != id_:
            titles[id_], aliases[plain(title)] = title, id_
    values, statuses = (_spread(dataset.get(part), count) for part in ("value", "status"))
    columns["value"] = [
        f": {status or ''}".strip() if value is None else value
        for value, status in zip(values, statuses, strict=True)
    ]
    table = Table.from_frame(name, pd.DataFrame(columns))
    return replace(table, labels=titles, aliases=aliases, usual_decimal=".")


def _categories(category: dict[str, Any], size: int) -> tuple[list[str], list[str]]:
    """The codes in their order, and their labels."""
    labels = category.get("label") or {}
    index = category.get("index", list(labels))
    codes = list(map(str, sorted(index, key=index.__getitem__) if isinstance(index, dict) else index))
    if len(codes) != size:
        raise ValueError("a dimension has not as many categories as its size says")
    return codes, [str(labels.get(code) or code) for code in codes]


def _spread(run: Any, count: int) -> list[Any]:
    """An entry for each cell, from a list, from those that are given by position, or from one for all."""
    if isinstance(run, dict):
        return [run.get(str(position)) for position in range(count)]
    if isinstance(run, list):
        return run * count if len(run) == 1 and isinstance(run[0], str | None) else run
    return [run] * count
