"""SaTScan's case, population and coordinates files."""

import numpy as np
import pytest

from spatialvs_core.study import load_study, settings_from_flags
from tests.support.small_study import NAMES, TABLE, assert_clean

PLACES = [name.replace(" ", "_") for name in NAMES]
ROLES = {"areas": "s.geo", "tables": ["s.cas", "s.pop"], "covariates": ()}


def write(folder, name, rows):
    folder.write(name, "".join(" ".join(map(str, row)) + "\n" for row in rows))


@pytest.fixture
def located(folder):
    write(folder, "s.geo", [(place, 32 + i / 10, -87 + i % 3 / 10) for i, place in enumerate(PLACES)])
    write(folder, "s.pop", zip(PLACES, [2020] * 12, TABLE["population"], strict=True))
    return folder


@pytest.mark.parametrize("date", [(), (2020,), ("2020/3/14",), ("03/14/2020",)])
def test_a_line_a_case_adds_up_and_a_place_with_no_line_has_none(located, date):
    write(
        located,
        "s.cas",
        [(place, 1, *date) for place, n in zip(PLACES, TABLE["cases"], strict=True) for _ in range(n)],
    )
    areas = located.load(**ROLES).analysed
    assert areas["cases"].tolist() == TABLE["cases"].tolist()
    assert areas["population"].tolist() == TABLE["population"].tolist()
    np.testing.assert_allclose(areas.loc[1, ["x", "y"]].astype(float), [-86.9, 32.1])


@pytest.mark.parametrize("time", [(), (2020,), (7,)])
def test_covariates_are_strata_for_the_expected_counts(located, time):
    people = np.column_stack([TABLE["population"], TABLE["population"][::-1]])
    cases = np.column_stack([TABLE["cases"], 3 * TABLE["cases"]])
    write(
        located, "s.pop", [(PLACES[i], *(time or [2020]), n, age) for (i, age), n in np.ndenumerate(people)]
    )
    write(located, "s.cas", [(PLACES[i], n, *time, age) for (i, age), n in np.ndenumerate(cases) if n])
    expected = people @ (cases.sum(axis=0) / people.sum(axis=0))
    np.testing.assert_allclose(located.load(**ROLES).analysed["expected"], expected)


def test_cartesian_coordinates_are_asked_about(located):
    write(located, "s.geo", [(place, 100 + 9 * i, 200 + i % 3) for i, place in enumerate(PLACES)])
    write(located, "s.cas", zip(PLACES, TABLE["cases"], strict=True))
    assert located.question(**ROLES) == "crs"
    assert located.load(**ROLES, crs="planar-km").areas.loc[1, ["x", "y"]].tolist() == [109, 201]


def test_a_short_line_is_named(located):
    located.write("s.cas", "a 1 2020\nb 2\n")
    assert "Line 2 of s.cas has too few values" in str(located.refusal(**ROLES))


def test_a_table_that_is_merely_called_cases_keeps_its_header(folder):
    assert_clean(folder.load(tables=[folder.write("cases.txt", TABLE, sep=" ")]))


def test_the_new_york_files(shared_data):
    paths = [shared_data / "clusters" / f"satscan_ny_{part}.txt" for part in ("coords", "cases", "pop")]
    flags = {"areas": paths[0], "tables": paths[1:], "cases": "cases", "population": "population"}
    areas = load_study(*settings_from_flags(**flags)).analysed
    places, cases, people = map(np.loadtxt, paths)
    expected = np.column_stack([places[:, 1:], cases[:, 1], people[:, 2]])
    np.testing.assert_allclose(areas[["y", "x", "cases", "population"]], expected)
