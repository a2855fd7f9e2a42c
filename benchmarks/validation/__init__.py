"""The evidence in docs/validation.md: `make validate` prints its tables."""
