"""Planning an absorption chiller."""

from ...models.components.absorption_chiller import AbsorptionChiller
from .converter import block, rule

__all__ = ["block", "rule", "turn"]


def turn(chiller: AbsorptionChiller) -> float:
    """The most efficient first."""
    return 0.5 + 0.25 / (1 + chiller.cop)
