"""A forecast as it is issued to the controllers. It holds plain lists, and so crosses a link as it is."""

from typing import NotRequired, TypedDict

from ..ev.visits import Columns

Lists = dict[str, list[float]]
"""Quantities by name, each with a value for every step."""


class ExpectedVisits(TypedDict):
    """The cars that a lot has or expects. One that only stands in for unknown cars has a negative number."""

    visit: list[int]
    stays: Columns
    """The columns of `Visits`."""


class Day(TypedDict):
    """All that is uncertain about a horizon, as one way in which it could go."""

    weather: Lists
    components: dict[str, Lists]
    """Each component's uncertain series, such as `p_kw`."""
    lots: dict[str, ExpectedVisits]


class PossibleDay(TypedDict):
    """One of the scenarios for which the `stochastic` schedule plans."""

    label: str
    probability: float
    day: Day


class PossibleDays(TypedDict):
    """All of those scenarios, and what the user should know about how they were chosen."""

    days: list[PossibleDay]
    warnings: list[str]


class GridForecast(TypedDict):
    """Prices and outages."""

    buy_per_kwh: list[float]
    sell_per_kwh: list[float]
    connected: list[bool]
    surprised: bool
    """Whether the grid was lost without notice in the last step."""
    residual_kw: NotRequired[list[float]]
    """What the meter is expected to read beyond the components' sum."""


class StatedErrors(TypedDict):
    """What a controller is told of how wrong the forecast may be."""

    deviations_kw: list[Lists]
    """For each independent cause, the standard deviation that it gives to the power of some components."""
    unannounced_kw: list[float]
    """The power that cars which are not expected may need. It is empty if there are none."""
    may_fill_up: bool
    """Whether such cars could take the whole connection, for all that is known so far."""
    leave_early: float
    early_by_s: float
    overstated: list[str]
    """The lots whose drivers may ask for more energy than their cars will take."""


class IssuedForecast(TypedDict):
    """The forecast for the steps from `first` up to `stop`, which ends the look-ahead."""

    first: int
    horizon_stop: int
    """The first step of the next horizon."""
    stop: int
    day: Day
    grid: GridForecast
    available: Lists
    """The share of its ratings that each component with events is expected to have."""
    struck: list[str]
    """The components whose unannounced event has just been noticed."""
    leave_early: bool
    """Whether some cars leave before the departures that it gives."""
    errors: StatedErrors | None
    day_ahead: NotRequired["IssuedForecast"]
    """In a horizon's first step, the day-ahead forecast if it differs from this one."""
    possible: NotRequired[PossibleDays]
