"""The version of SpatialVS. It stands alone so that no module has to import the package's root for it."""

__version__ = "0.3.0"
