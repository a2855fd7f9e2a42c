"""Spatial variable selection for disease counts. `fit` is the whole public interface."""

__version__ = "0.1.0"
