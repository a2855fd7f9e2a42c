"""What is said of each covariate: its rate ratios, whether it is firm, and whether regions differ in it."""
