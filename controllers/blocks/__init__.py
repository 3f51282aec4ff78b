"""How controllers treat each kind of component. The module of a kind's name has:

- `block(b, params, outlook) -> Interface`, its variables and constraints on the Pyomo block `b`;
- `rule(params, outlook, tally) -> set-points`, what the baseline does with it in this step;
- `turn(params) -> float`, when the baseline comes to it: demand at 0, then chillers and heat pumps,
  CHP, generators, storage and boilers.
"""

from importlib import import_module
from types import ModuleType

from ...models.components.component import Component


def module_of(component: Component) -> ModuleType:
    return import_module(f".{component.type}", __name__)
