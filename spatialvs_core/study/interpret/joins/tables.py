"""Which column identifies the areas, and how each table is joined to them."""

from ....notices import Notices
from ...data_settings import DataSettings
from ...errors import InputError, asking_about_table
from ...join.inputs import Inputs, InputTable, stack_tables
from ...join.joining import as_layer
from ...join.keys import rounded_keys
from ...join.points import coordinate_columns
from ...join.table_keys import TableKey, is_census_code
from ...read.layers import Layer
from ...read.table import plain
from ...reading import Join, Joins, Origin
from .candidates import candidate_keys
from .links import KeyLink
from .matching import best_link, beyond_doubt, rounding_error
from .stacks import find_stacks

NEARLY_ALL = 0.95


def interpret_tables(inputs: Inputs, data: DataSettings, doubts: Notices) -> Joins:
    """Work out the id of the areas and each table's join, before any areas are merged."""
    stacks = {stack_tables(stack): tuple(it.position for it in stack) for stack in find_stacks(inputs.parts)}
    roles = {plain(name) for name in (*data.cases, *data.population_columns, data.expected) if name}
    joins: dict[InputTable, Join] = {}
    if (layer := inputs.layer) is None:
        points, columns = _table_of_points(list(stacks), data)
        layer = as_layer(points, columns, data, Notices())
        id_key = _key_of_points(points, layer, roles | set(map(plain, columns)))
        origin = "user" if data.coordinates else "file"
        joins[points] = Join(
            origin=origin, file=points.table.name, tables=stacks[points], coordinates=columns
        )
    else:
        id_key = (
            TableKey.of_areas(layer.table, tuple(map(layer.table.column, data.areas_id)))
            if data.areas_id
            else None
        )
    guessed = candidate_keys(layer.table) if len(stacks) > 1 or not (id_key or joins) else []
    options = [id_key] if id_key else []
    options += [
        TableKey.of_areas(layer.table, key) for key in guessed if joins or not roles & set(map(plain, key))
    ]

    links, has_points = [], bool(joins)
    for part, tables in stacks.items():
        if part in joins:
            continue
        if placed_by := _coordinates_of_cases(part):
            origin = "user" if part.spec.coordinates else "file"
            joins[part] = Join(origin=origin, file=part.table.name, tables=tables, coordinates=placed_by)
            continue
        if not options:
            raise InputError(f"{layer.table.name} has no column that identifies its areas. Use one that has.")
        with asking_about_table(part.position):
            links.append(best_link(part.table, part.spec, layer.table, options, roles, doubts, data.accept))
        joins[part] = _as_join(links[-1], part, tables, len(layer.table.cells), data)
    id_key = id_key if id_key or has_points else _likeliest_id(options, links)
    return Joins(areas_id=id_key.columns if id_key else (), tables=tuple(joins[part] for part in stacks))


def _as_join(
    found: KeyLink, part: InputTable, tables: tuple[int, ...], areas: int, data: DataSettings
) -> Join:
    named = bool(data.tables[part.position].key)
    certain = (
        beyond_doubt(found, min(areas, len(found.boundary_key.distinct))) or not found.area_of_key.hasnans
    )
    if_found: Origin = "arithmetic" if certain else "guess"
    return Join(
        origin="user" if named else if_found,
        file=part.table.name,
        tables=tables,
        key=found.table_key.columns,
        areas_key=found.boundary_key.columns,
        key_variant=found.key_variant,
        respellings=found.respellings,
        spellings=found.spellings,
    )


def _table_of_points(parts: list[InputTable], data: DataSettings) -> tuple[InputTable, tuple[str, str]]:
    """The first table with coordinates, which stands for the boundaries, and those columns."""
    for part in parts:
        columns = data.coordinates or coordinate_columns(part.table.columns)
        if not part.spec.case_list and columns and all(map(part.table.find, columns)):
            return part, columns
    for column in data.coordinates or ():
        parts[0].table.column(column)  # Says what there is instead.
    raise InputError(
        "There are no boundaries, and no table has columns of coordinates. Add a boundary file, "
        "or choose the columns that hold longitude and latitude."
    )


def _key_of_points(part: InputTable, layer: Layer, taken: set[str]) -> TableKey | None:
    """The key that was named, else the first that tells nearly all the locations apart."""
    table, places = part.table, layer.shapes.to_wkb().nunique()
    if part.spec.key:
        id_key: TableKey | None = TableKey.of_areas(table, tuple(map(table.column, part.spec.key)))
    else:
        options = (
            TableKey.of_areas(table, key) for key in candidate_keys(table) if not taken & set(map(plain, key))
        )
        id_key = next((keys for keys in options if len(keys.distinct) >= NEARLY_ALL * places), None)
    if (
        id_key
        and id_key.values.duplicated().any()
        and (damaged := rounded_keys(table.text(id_key.columns[0]))).mean() > 0.5
    ):
        raise rounding_error(table, id_key.columns[0], damaged)
    return id_key


def _coordinates_of_cases(part: InputTable) -> tuple[str, str] | None:
    """The columns that place a case list's rows: those that the user chose, or any found if no key is named."""
    spec = part.spec
    if not spec.case_list:
        return None
    return spec.coordinates or (None if spec.key else coordinate_columns(part.table.columns))


def _likeliest_id(options: list[TableKey], links: list[KeyLink]) -> TableKey | None:
    """The key that the tables were joined by, else a census code, else any unique key."""
    codes = [keys for keys in options if is_census_code(keys.columns) and not keys.serial]
    finest = max(codes, key=lambda keys: len(keys.distinct), default=None)
    unique = next((keys for keys in options if keys.named and len(keys.distinct) == len(keys.values)), None)
    joined = max((found.boundary_key for found in links), key=lambda keys: len(keys.distinct), default=None)
    if joined is None:
        return finest if finest and len(finest.distinct) > len(finest.values) / 2 else unique
    # Counties of one name in two states are two areas, not one area in two rows.
    if finest and joined.values.duplicated().any() and len(finest.distinct) > len(joined.distinct):
        return finest
    return joined
