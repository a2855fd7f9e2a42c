"""Small-count protection: a study with each small count replaced by its range, before anything is computed."""
