"""From the rows of tables to one value for each area and period: cases, denominators and covariates."""
