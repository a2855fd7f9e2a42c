"""Makes a `Release`, which is what may be shown of a run, from its `Results`. Small counts are withheld here, once."""
