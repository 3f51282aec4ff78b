"""The models that agents report: frozen records of arrays, which cross the loop as JSON."""

from typing import Any, Self

import numpy as np
from scipy import sparse

from .....core.links import Json


class Report:
    def dump(self) -> Json:
        return {name: _plain(getattr(self, name)) for name in type(self).__annotations__}

    @classmethod
    def read(cls, message: Json) -> Self:
        return cls(**{name: _revived(value) for name, value in message.items()})


def _plain(value: Any) -> Any:
    if sparse.issparse(value):
        rows = value.tocsr()
        return {
            "csr": [part.tolist() for part in (rows.data, rows.indices, rows.indptr)],
            "shape": [*rows.shape],
        }
    return np.asarray(value).tolist()


def _revived(value: Any) -> Any:
    if isinstance(value, dict):
        return sparse.csr_array(tuple(value["csr"]), tuple(value["shape"]))
    return np.array(value) if isinstance(value, list) else value
