"""Adding values up into arrays, such as by area and fitted period."""

import numpy as np
import pandas as pd


def sum_at(shape: tuple[int, ...], places: list[pd.Series | np.ndarray], values: object = None) -> np.ndarray:
    """Add up `values`, or count them, in an array of `shape`. `places` has their positions along each of its axes."""
    flat = np.ravel_multi_index([np.asarray(place) for place in places], shape)
    weights = None if values is None else np.asarray(values, dtype=float)
    return np.bincount(flat, weights, int(np.prod(shape))).reshape(shape)


def sum_by_area_and_period(frame: pd.DataFrame, shape: tuple[int, ...], values: object = None) -> np.ndarray:
    """Add up `values`, or count the cells of `frame`, by area and fitted period."""
    return sum_at(shape, [frame["area"], frame["fitted_period"]], values)
