"""Covariates computed from rasters and other layers. `table.derive` follows a `recipe.Recipe`."""
