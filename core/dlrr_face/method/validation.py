"""The checks on what is handed to the classifier."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dlrr_face.arrays import Floats
from dlrr_face.errors import InvalidValueError

# The incoherence term is a fourth power of the values, and must not overflow.
LARGEST_VALUE = 1e50


def checked_samples(samples: ArrayLike, features: int | None = None) -> Floats:
    try:
        given = np.asarray(samples)
        if np.iscomplexobj(given):
            raise TypeError("complex numbers are not supported")
        rows = given.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InvalidValueError(f"X must be a dense table of real numbers: {error}") from error
    if rows.ndim != 2 or rows.size == 0:
        raise InvalidValueError(
            f"X must have a row for each sample and a column for each feature, but its shape is {rows.shape}. "
            "Flatten images with X.reshape(len(X), -1)."
        )
    if not (rows.min() >= -LARGEST_VALUE and rows.max() <= LARGEST_VALUE):
        raise InvalidValueError(f"X holds NaN, infinity or a value beyond ±{LARGEST_VALUE:g}.")
    if features is not None and rows.shape[1] != features:
        raise InvalidValueError(f"X has {rows.shape[1]} features, but the classifier was fitted with {features}.")
    return rows


def checked_labels(labels: ArrayLike, count: int) -> NDArray[Any]:
    column = np.asarray(labels)
    if column.shape not in {(count,), (count, 1)}:
        raise InvalidValueError(f"y must hold one label for each of the {count} rows of X, not shape {column.shape}.")
    if np.any(column != column):
        raise InvalidValueError("y holds NaN. Give every sample a label.")
    return column.ravel()


def check_number(name: str, value: object, *, zero_allowed: bool = False) -> None:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf or (value == 0 and not zero_allowed):
        raise InvalidValueError(f"{name} must be a number {'from' if zero_allowed else 'above'} 0, not {value!r}.")


def check_count(name: str, value: object) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise InvalidValueError(f"{name} must be a whole number from 1 up, not {value!r}.")
