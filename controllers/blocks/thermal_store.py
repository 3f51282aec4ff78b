"""Planning a store of heat or cooling, whose pumps draw  electric_ratio × (charge[t] + discharge[t])."""

from ...models.common.setpoints import Setpoints, as_setpoints
from ...models.components.thermal_store import ThermalStore
from ..milp.model import Block
from ..planning.outlook import Outlook
from . import store
from .interface import Interface
from .tally import Tally


def block(b: Block, tank: ThermalStore, outlook: Outlook) -> Interface:
    """A store's block on its carrier, with the electricity of its pumps."""
    return store.interface_of(
        b, store.variables_of(b, tank, outlook), tank, outlook, tank.setpoint, tank.draws
    )


def turn(tank: ThermalStore) -> float:
    """Heat is left over once the CHP units are set. Cooling never is, so the chillers must know the need."""
    return 3.5 if tank.carrier == "heat" else 0.25


def rule(tank: ThermalStore, outlook: Outlook, tally: Tally) -> Setpoints:
    """Store a surplus of its carrier, and use it against a lack."""
    flow_kw = store.by_rule_kw(tank, outlook, -tally.of(tank.carrier))
    tally.add(tank.draws(flow_kw))
    return as_setpoints({tank.setpoint: flow_kw})
