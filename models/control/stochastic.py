"""The settings of the `stochastic` schedule."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core.record import Count, Number, Record
from ..forecast.history import History

BelowOne = Annotated[Number, Field(ge=0, lt=1)]


class Stochastic(Record):
    """Planning over many possible days: see [stochastic.md](stochastic.md)."""

    scenarios: Annotated[Count, Field(ge=1, le=1000)] = 12
    """Most possible days to plan for, each with a probability."""
    history: History | None = None
    """Metered days to choose them from. What it does not give is drawn with the errors of `forecast`."""
    formulation: Literal["two-stage", "foresight", "mean-day"] = "two-stage"
    """What the commitment and the promise are made for: all days at once; the most probable one, after
    each is solved with `foresight`; or the mean of all days."""
    cvar_weight: BelowOne = 0.0
    """The weight of the dearest days' mean cost, the CVaR. The expected cost has the rest."""
    cvar_level: BelowOne = 0.9
    """The dearest days are those beyond this quantile."""

    @model_validator(mode="after")
    def _risk_needs_two_stages(self) -> Self:
        if self.cvar_weight and self.formulation != "two-stage":
            raise ValueError(f"cvar_weight needs the formulation two-stage, not {self.formulation}")
        return self
