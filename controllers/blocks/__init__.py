"""How controllers treat each kind of component, in the module of the kind's name: see `KindModule`.

It imports `planning` and `milp`.
"""

from importlib import import_module
from typing import Protocol, cast

from ...models.common.setpoints import Setpoints
from ...models.components.component import Component
from ..milp.model import Block
from ..planning.outlook import Outlook
from .interface import Interface
from .tally import Tally


class KindModule(Protocol):
    """What the module of each kind has. Its functions take the parameters of that kind."""

    def block(self, b: Block, part: Component, outlook: Outlook, /) -> Interface:
        """Add its variables and constraints to the block `b`."""

    def rule(self, part: Component, outlook: Outlook, tally: Tally, /) -> Setpoints:
        """What the baseline does with it in this step."""

    def turn(self, part: Component, /) -> float:
        """When the baseline comes to it: demand at 0, then chillers, CHP, generators, storage and boilers."""


def module_of(component: Component) -> KindModule:
    """The module that plans this component."""
    return cast(KindModule, import_module(f".{component.type}", __name__))
