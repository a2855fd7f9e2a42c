"""From rows to one value an area: cases, people, strata, periods and covariates."""
