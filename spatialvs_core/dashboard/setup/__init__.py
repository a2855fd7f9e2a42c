"""The widgets of the Data and Model pages, which edit a study's draft settings."""
