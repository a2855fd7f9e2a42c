"""JSON-stat in both of its versions."""

import json

import pytest

from spatialvs_core.study import TableSettings
from spatialvs_core.study.read.readers import read_table
from tests.support.small_study import IDS, NAMES, TABLE

CASES = TABLE["cases"].tolist()


def cube(version, codes=IDS):
    """Twelve places by two diseases, of which the first has the table's cases."""
    labels = dict(zip(codes, NAMES, strict=True))
    dimension = {
        "geo": {
            "label": "Place",
            "category": {"index": {it: at for at, it in enumerate(codes)}, "label": labels},
        },
        "C02": {"label": "Disease", "category": {"index": ["1", "2"], "label": {"1": "Lyme", "2": "Mumps"}}},
    }
    shape, values = {"id": ["geo", "C02"], "size": [12, 2]}, [it for count in CASES for it in (count, 40)]
    if version == 1:
        return {"label": "Cases", "dimension": dimension | shape, "value": values}
    return {
        "version": "2.0",
        "class": "dataset",
        "label": "Cases",
        "dimension": dimension,
        "value": values,
    } | shape


def cases_in(folder, content, **spec):
    folder.write("cube.json", json.dumps(content))
    folder.write("t.csv", TABLE.drop(columns="cases"))
    return (
        folder.load(tables=[{"file": "cube.json", **spec}, "t.csv"], cases="value").analysed["cases"].tolist()
    )


def test_it_is_unrolled_with_its_last_dimension_fastest(folder):
    dimension = {
        "geo": {"category": {"index": {"B": 1, "A": 0}}},
        "year": {"category": {"index": ["1", "2"]}},
    }
    content = {"id": ["geo", "year"], "size": [2, 2], "dimension": dimension, "status": {"2": "c"}}
    name = folder.write("t.json", json.dumps(content | {"value": {"0": 5, "1": 6, "3": 8}}))
    table = read_table(TableSettings(file=name), {name: folder.path / name})
    assert table.cells.to_numpy().tolist() == [
        ["A", "1", "5"],
        ["A", "2", "6"],
        ["B", "1", ": c"],
        ["B", "2", "8"],
    ]


@pytest.mark.parametrize("where", [{"C02": ["1"]}, {"C02": ["Lyme"]}, {"Disease": ["Lyme"]}], ids=str)
@pytest.mark.parametrize("content", [cube(1), {"dataset": cube(1)}, cube(2)], ids=["bare", "bundle", "2.0"])
def test_rows_are_chosen_by_code_or_by_label(folder, content, where):
    assert cases_in(folder, content, where=where) == CASES


@pytest.mark.parametrize("version", [1, 2])
def test_places_join_by_their_labels_when_their_codes_are_the_publishers_own(folder, version):
    codes = [f"2ae19629-{number:04x}" for number in range(12)]
    assert cases_in(folder, cube(version, codes), where={"Disease": ["Lyme"]}) == CASES


@pytest.mark.parametrize(
    ("content", "second"),
    [
        ({"deaths": cube(1) | {"value": [1] * 24}, "cases": cube(1)}, "cases"),
        ({"class": "collection", "link": {"item": [cube(2) | {"value": [1] * 24}, cube(2)]}}, "2. Cases"),
    ],
)
def test_of_several_datasets_one_is_asked_for(folder, content, second):
    question = folder.refusal(tables=[folder.write("cube.json", json.dumps(content))], cases="value")
    assert (question.setting, list(question.choices)[1]) == ("tables.sheet", second)
    assert cases_in(folder, content, sheet=second, where={"C02": ["1"]}) == CASES


def test_too_few_values_are_refused(folder):
    name = folder.write("cube.json", json.dumps(cube(2) | {"value": CASES}))
    assert name in str(folder.refusal(tables=[name], cases="value"))
