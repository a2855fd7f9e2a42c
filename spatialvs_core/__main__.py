"""`python -m spatialvs_core` is the `spatialvs` command."""

from .cli import main

if __name__ == "__main__":
    main()
