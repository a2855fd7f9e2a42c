"""A study's covariates: their values by area and period, their lags, and the checks made before a fit."""
