"""The types of NumPy and SciPy arrays. In a record that crosses a link, each is written as plain lists."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .links import carried


def _as_lists(dtype: type) -> object:
    return carried(np.ndarray.tolist, lambda values: np.array(values, dtype=dtype))


def _rows_to_lists(matrix: "Sparse") -> dict[str, list[object]]:
    rows = matrix.tocsr()
    parts = [part.tolist() for part in (rows.data, rows.indices, rows.indptr)]
    return {"csr": parts, "shape": list(rows.shape)}


def _rows_from_lists(lists: Mapping[str, list[object]]) -> object:
    from scipy import sparse  # slow to import

    return sparse.csr_array(tuple(lists["csr"]), tuple(lists["shape"]))


Array: TypeAlias = Annotated[NDArray[np.float64], _as_lists(np.float64)]
Indices: TypeAlias = Annotated[NDArray[np.intp], _as_lists(np.intp)]
Mask: TypeAlias = Annotated[NDArray[np.bool_], _as_lists(np.bool_)]
Texts: TypeAlias = NDArray[np.str_]
Complex: TypeAlias = NDArray[np.complex128]
Sparse: TypeAlias = Annotated[Any, carried(_rows_to_lists, _rows_from_lists)]
"""A sparse array of SciPy, which publishes no types."""

Floats: TypeAlias = float | Array
"""One number, or an array of them."""
SameShape = TypeVar("SameShape", float, Array)
"""For a function that gives a number for a number, and an array for an array."""


def clipped(values: Floats, low: Floats, high: Floats) -> Array:
    """`np.clip` without its checks, which take most of the time on the short arrays of one step."""
    within: Array = np.minimum(np.maximum(values, low), high)
    return within
