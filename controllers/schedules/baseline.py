"""The `baseline` schedule: no plan, only each component's rule for the present step."""

from ...core.arrays import Array
from ...models.common.setpoints import Setpoints
from ..blocks import module_of
from ..blocks.tally import Tally
from ..planning.outlook import Outlook


class Baseline:
    """Rule-based control. It remembers only what the rules carry from step to step."""

    def __init__(self) -> None:
        self._memory: dict[str, Array] = {}

    def setpoints(self, outlook: Outlook) -> dict[str, Setpoints]:
        """This step's set-points, from each component's rule in its turn."""
        site = outlook.site
        tally = Tally(memory=self._memory)
        if site.network:
            tally.p_kw = sum(float(kw[0]) for kw in site.network.own_kw(outlook.window))
        parts = sorted(site.components.values(), key=lambda part: module_of(part).turn(part))
        return {part.name: module_of(part).rule(part, outlook, tally) for part in parts}
