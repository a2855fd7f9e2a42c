"""Run inside the replayed image, in a folder of files in every format. It prints what it found, as JSON."""

import json
import socket
import subprocess
import sys
import zipfile
from io import BytesIO
from pathlib import Path

import pandas as pd

from spatialvs_core.analysis import analyse
from spatialvs_core.examples import DEMO_FOLDER, EXAMPLES
from spatialvs_core.results.privacy.release import release
from spatialvs_core.results.render import exports
from spatialvs_core.study import TableSettings, load_study
from spatialvs_core.study.read import isolation
from spatialvs_core.study.read.layers import read_layer
from spatialvs_core.study.read.readers import read_table

isolation.policy.always = True
tables, layers = json.loads(sys.argv[1])
files = {name: Path(name).resolve() for name in tables + layers}
rows = {name: len(read_table(TableSettings(file=name), files).cells) for name in tables}
rows |= {name: len(read_layer(name, files, None, None).table.cells) for name in layers}

raster, areas = DEMO_FOLDER / "synthetic_land_cover.tif", DEMO_FOLDER / "synthetic_tracts.zip"
flags = ["--areas", areas, "--land-cover", raster, "--raster", raster, "--out", "derived.csv"]
subprocess.run(["spatialvs", "covariates", *flags], check=True, stdout=sys.stderr)

demo = EXAMPLES["demo"]
settings = demo.settings.but(clusters=True, cluster_replicates=99, model={"bootstrap": 10})
shown = release(analyse(load_study(settings.data, demo.files), settings, jobs=2))
weeks = EXAMPLES["weeks"]
weekly = release(analyse(load_study(weeks.settings.data, weeks.files), weeks.settings))
made = {
    name: export.build(run) for run in (weekly, shown) for name, export in exports.exports_of(run).items()
}
archives = {kind: exports.figures_zip(shown, kind) for kind in ("png", "svg")}
archives["bundle"] = exports.bundle(shown, DEMO_FOLDER)
found = {
    "interfaces": [name for _, name in socket.if_nameindex()],
    "rows": rows,
    "derived": pd.read_csv("derived.csv").dropna().shape,
    "exports": {name: len(content) for name, content in made.items()},
    "members": {name: len(zipfile.ZipFile(BytesIO(it)).namelist()) for name, it in archives.items()},
}
print(json.dumps(found))
