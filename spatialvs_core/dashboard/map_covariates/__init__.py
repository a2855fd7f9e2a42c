"""The Data page's two optional steps: covariates from maps, and boundaries that changed."""
