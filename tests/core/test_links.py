"""Records that cross a link."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse

from mosaik_microgrid.core.arrays import Array, Indices, Mask, Sparse
from mosaik_microgrid.core.links import Message


@dataclass(frozen=True)
class Sample(Message):
    kw: Array
    steps: Indices
    on: Mask
    rows: Sparse
    by_name: dict[str, Array]
    cost: float | None = None


@dataclass(frozen=True)
class OtherSample(Message):
    pass


def sample():
    kw = np.array([[0.1 + 0.2, -1e-300], [1 / 3, 7.0]])
    return Sample(kw, np.array([3, -1]), kw[0] > 0, sparse.csc_array(np.triu(kw)), {"none": np.zeros(0)})


def test_a_message_comes_back_with_every_bit_and_every_type():
    sent = sample()
    read = Message.from_json(json.loads(json.dumps(sent.to_json(), allow_nan=False)))
    assert type(read) is Sample
    for field in ("kw", "steps", "on"):
        np.testing.assert_array_equal(getattr(read, field), getattr(sent, field), strict=True)
    np.testing.assert_array_equal(read.rows.toarray(), np.triu(sent.kw), strict=True)
    np.testing.assert_array_equal(read.by_name["none"], np.zeros(0), strict=True)
    assert read.cost is None


def test_a_message_of_another_kind_is_refused():
    with pytest.raises(TypeError, match="expected a OtherSample, got a Sample"):
        OtherSample.from_json(sample().to_json())


def test_two_kinds_cannot_share_a_name():
    with pytest.raises(TypeError, match="already is a message named Sample"):
        type("Sample", (Message,), {})
