"""Results to a Release: small counts are removed here, once."""
