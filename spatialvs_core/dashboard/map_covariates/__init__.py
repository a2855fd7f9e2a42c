"""The Data page's optional step that computes covariates from rasters and other layers."""
