"""The types of NumPy and SciPy arrays. In a record that crosses a link, each is written as plain lists."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator


def _reader(dtype: type) -> Callable[[object], object]:
    return lambda values: np.array(values, dtype=dtype)


def _rows_to_lists(matrix: Any) -> dict[str, list[object]]:
    rows = matrix.tocsr()
    parts = [part.tolist() for part in (rows.data, rows.indices, rows.indptr)]
    return {"csr": parts, "shape": list(rows.shape)}


def _rows_from_lists(lists: Mapping[str, list[object]]) -> object:
    from scipy import sparse  # slow to import

    return sparse.csr_array(tuple(lists["csr"]), tuple(lists["shape"]))


_AS_LISTS = PlainSerializer(lambda values: values.tolist())

Array: TypeAlias = Annotated[NDArray[np.float64], PlainValidator(_reader(np.float64)), _AS_LISTS]
Indices: TypeAlias = Annotated[NDArray[np.intp], PlainValidator(_reader(np.intp)), _AS_LISTS]
Mask: TypeAlias = Annotated[NDArray[np.bool_], PlainValidator(_reader(np.bool_)), _AS_LISTS]
Sparse: TypeAlias = Annotated[Any, PlainValidator(_rows_from_lists), PlainSerializer(_rows_to_lists)]
"""A sparse array of SciPy, which publishes no types."""

Floats: TypeAlias = float | Array
"""One number, or an array of them."""
SameShape = TypeVar("SameShape", float, Array)
"""For a function that gives a number for a number, and an array for an array."""
