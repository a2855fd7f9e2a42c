"""Expected counts and standardised rates: the cases and the people put into the same strata."""
