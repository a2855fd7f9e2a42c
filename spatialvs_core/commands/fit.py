"""`spatialvs fit`: the dashboard's analysis, from files to a folder of results."""

from pathlib import Path
from typing import Annotated

import typer

from .flags import option, with_model_flags

Text = str | None
File = Path | None
Texts = list[str] | None
Switch = bool | None


@with_model_flags
def fit(
    *,
    out: Annotated[Path, option("DIR", "The folder to write the results to.")],
    config: Annotated[
        File, option("FILE", "An analysis.toml, in place of the flags that describe the data.")
    ] = None,
    # The files, and the roles of their columns.
    areas: Annotated[
        File, option("FILE", "Boundaries: a shapefile, its zip, a GeoPackage, GeoJSON...")
    ] = None,
    table: Annotated[list[Path] | None, option("FILE", "Counts or covariates. Repeat for more.")] = None,
    case_list: Annotated[File, option("FILE", "A table with one row a case, in place of --cases.")] = None,
    id: Annotated[Text, option("COLUMN", "The key in the table, or in the layer if there is none.")] = None,
    cases: Annotated[Text, option("A,B", "The counts. Cases stands for Cases2019, Cases2020...")] = None,
    population: Annotated[Text, option("A,B", "The people at risk, in one column or several.")] = None,
    expected: Annotated[Text, option("COLUMN", "Expected counts, in place of --population.")] = None,
    covariates: Annotated[Text, option("A,B,C", "The candidate covariates, if any.")] = None,
    lags: Annotated[
        Texts, option("COLUMN=1,2,3", "A covariate so many periods before, as candidates. Repeat for more.")
    ] = None,
    categorical: Annotated[Text, option("A,B", "Covariates whose numbers are codes for categories.")] = None,
    split: Annotated[Text, option("COLUMN", "Fit each value of this column as its own region.")] = None,
    group: Annotated[Text, option("COLUMN", "A random effect for each value, such as a state.")] = None,
    period: Annotated[
        Text, option("A,B", "The years or dates, in one column or several, such as year,week.")
    ] = None,
    over_time: Annotated[Switch, option("", "Keep the periods apart, and fit trends.", "--over-time")] = None,
    period_unit: Annotated[Text, option("UNIT", "Count dates by year, quarter, month or week.")] = None,
    span: Annotated[Text, option("2018-2022", "The time that the cases cover, for rates a year.")] = None,
    first_period: Annotated[
        Text, option("PERIOD", "Leave out earlier cases. Such as 2015 or 2020-W09.")
    ] = None,
    last_period: Annotated[Text, option("PERIOD", "Leave out later cases.")] = None,
    standard_population: Annotated[
        Text, option("NAME", "Standardise rates: us2000, european2013 or who.")
    ] = None,
    crosswalk: Annotated[File, option("FILE", "Old and new codes, where boundaries have changed.")] = None,
    crosswalk_old: Annotated[Text, option("COLUMN", "Its codes that the tables use, if in doubt.")] = None,
    landmarks: Annotated[File, option("FILE", "A layer of larger units to outline on the maps.")] = None,
    landmarks_column: Annotated[Text, option("COLUMN", "Their names, there or in the study.")] = None,
    sources: Annotated[
        File, option("FILE", "Points, lines or polygons to measure the distance from.")
    ] = None,
    bands: Annotated[Text, option("2,5,10", "The limits of the bands around those, in km.")] = None,
    leave_out: Annotated[Text, option("ID,ID", "Areas that are not to be analysed.")] = None,
    merge: Annotated[Text, option("ID+ID,...", "Areas that report as one, and are to be merged.")] = None,
    # Answers to questions about the files.
    layer: Annotated[Text, option("NAME", "The layer, if the file has several.")] = None,
    crs: Annotated[Text, option("CRS", "Such as EPSG:4326, if the file names none.", "--crs")] = None,
    sources_layer: Annotated[Text, option("NAME", "The layer of --sources, if it has several.")] = None,
    sources_crs: Annotated[Text, option("CRS", "The system of --sources, if it names none.")] = None,
    areas_id: Annotated[Text, option("COLUMN", "The layer's key. Default: found from its values.")] = None,
    coordinates: Annotated[Text, option("X,Y", "Columns that locate the areas.")] = None,
    coordinates_crs: Annotated[Text, option("CRS", "The system of those, or of a case list's.")] = None,
    sheet: Annotated[Texts, option("[FILE:]NAME", "The sheet of a workbook.")] = None,
    header_row: Annotated[Texts, option("[FILE:]N", "The row that holds the column names.")] = None,
    encoding: Annotated[Texts, option("[FILE:]NAME", "Such as cp1252.")] = None,
    delimiter: Annotated[Texts, option("[FILE:]C", "What separates the cells.")] = None,
    decimal: Annotated[Texts, option("[FILE:].|,", "The decimal mark.")] = None,
    missing_codes: Annotated[Text, option("A,B", "Further spellings of a missing value.")] = None,
    where: Annotated[Texts, option("COLUMN=A,B", "Use only these rows. Repeat for other columns.")] = None,
    strata: Annotated[Text, option("A,B", "Columns of groups of people, such as age and sex.")] = None,
    duplicates: Annotated[Texts, option("sum|exclude", "What to do with differing rows of one area.")] = None,
    repeated_population: Annotated[
        Texts, option("once|sum", "For one that is alike in each stratum.")
    ] = None,
    cumulative: Annotated[Text, option("yes|no", "Whether each count includes the earlier ones.")] = None,
    date_order: Annotated[Text, option("ORDER", "day-first or month-first.")] = None,
    weeks: Annotated[Text, option("iso|cdc", "The calendar of numbered weeks.")] = None,
    replace: Annotated[
        Texts, option("[FILE:]OLD=NEW", "Read a cell's text as another. Repeat for more.")
    ] = None,
    accept: Annotated[Text, option("A,B", "Go on as the files are, after a question that offers it.")] = None,
    suppressed: Annotated[
        Text, option("HOW", "censored, exclude, midpoint, or a number to stand in.")
    ] = None,
    suppressed_range: Annotated[
        Text, option("LOW-HIGH", "The counts that are suppressed, such as 1-9.")
    ] = None,
    absent: Annotated[Text, option("zero|exclude", "What an area with no row of cases means.")] = None,
    blank_cases: Annotated[Text, option("zero|exclude", "What an empty cell of cases means.")] = None,
    dashes: Annotated[Text, option("MEANING", "Among the cases: zero, missing or suppressed.")] = None,
    standardise: Annotated[Switch, option("", "Make expected counts from strata. Default: yes.")] = None,
    # What to report, and how to run.
    question: Annotated[
        Text,
        option(
            "NAME", "What the answer leads with: factors, exposure, places, clusters, trend, unusual or next."
        ),
    ] = None,
    place: Annotated[Texts, option("NAME=ID,ID", "Areas to sum as one place. Repeat for more.")] = None,
    title: Annotated[Text, option("TEXT", "The title of the brief, the atlas and the report.")] = None,
    department: Annotated[Text, option("TEXT", "Who publishes the brief and the atlas.")] = None,
    logo: Annotated[File, option("FILE", "Their logo: PNG, JPEG or SVG.")] = None,
    preset: Annotated[Text, option("published", "The paper's analysis of the Virginia data.")] = None,
    held_out: Annotated[Switch, option("", "Also predict held-out spatial blocks.")] = None,
    clusters: Annotated[Switch, option("", "Also scan for clusters.")] = None,
    cluster_share: Annotated[
        float | None, option("SHARE", "The most of the population in one cluster.")
    ] = None,
    cluster_replicates: Annotated[int | None, option("N", "Simulations behind a cluster's p-value.")] = None,
    forecast: Annotated[
        int | None, option("H", "Forecast the next H periods, and check the latest for alerts.")
    ] = None,
    backtest: Annotated[
        int | None,
        option("K", "Score forecasts of the last K periods. Default: up to 52 weeks, 24 months or 8."),
    ] = None,
    exceedance_threshold: Annotated[
        float | None, option("RR", "Give each area's chance of a relative risk above this. Default: 1.")
    ] = None,
    suppress_below: Annotated[
        int | None, option("N", "Withhold counts from 1 to N-1, before anything is computed. N is shown.")
    ] = None,
    exact_effects: Annotated[
        Switch, option("", "Estimate rate ratios from the withheld counts too. This weakens the protection.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Processes. Default: one a core.")
    ] = None,
    scheduler: Annotated[Text, option("ADDRESS", "Run the replicates on this Dask cluster.")] = None,
    **model: object,
) -> None:
    """Select covariates, and write tables and a report.

    For example, from a map of counties and a table with a row for each:

    \b
      spatialvs fit --areas counties.zip --table cases.csv --id GEOID \\
        --cases cases --population population --covariates forest,income --out out

    Then open out/brief.html. To check first how the files are read, give the same data flags to `spatialvs read`. If
    a file can be read in two ways, the command stops and names the flag that settles it.
    """
    flags = {**locals(), **model}
    del flags["model"]
    from .run_fit import run

    run(flags)
