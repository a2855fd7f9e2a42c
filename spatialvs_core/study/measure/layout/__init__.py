"""How a table is laid out: which rows and columns are parts to be added, and which only repeat them."""
