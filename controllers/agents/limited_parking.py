"""A parking agent that keeps its lot's shared limits itself, for a master that prices electricity alone."""

import numpy as np

from ...core.arrays import Array, Indices
from ...models.ev.parking import Parking
from ..blocks.interface import Interface
from ..blocks.parking import fleet_block
from ..milp.model import Block
from ..planning.outlook import Outlook
from .agent import Recipe
from .block import BlockAgent
from .parking import ParkingAgent


class LimitedParkingAgent(ParkingAgent):
    """It answers with a linear program. Its cars are one group, so every blend keeps the limits."""

    def __init__(self, lot: Parking, outlook: Outlook) -> None:
        super().__init__(lot, outlook)
        self.carriers = []
        self._program = BlockAgent(self._block, outlook)

    def _block(self, b: Block) -> Interface:
        interface, self._slot_kw = fleet_block(b, self._fleet, self._outlook)
        return interface

    def _grouped(self) -> Indices:
        return np.zeros(len(self._fleet.visit), dtype=int)

    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """The optimum of the program's relaxation, which is also the bound."""
        x, _, bound = self._program.cheapest(prices)
        return self.netted(self._slot_kw.at(x)), None, bound
