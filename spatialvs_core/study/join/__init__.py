"""Which rows belong to which area: keys, matching and regions."""
