"""A forecast as it is issued to the controllers. It holds plain lists, and so crosses a link as it is."""

from typing import NotRequired, TypedDict

Lists = dict[str, list[float]]
"""Quantities by name, each with a value for every step."""


class ExpectedVisits(TypedDict):
    """The cars that a lot has or expects. One that only stands in for unknown cars has a negative number."""

    visit: list[int]
    stays: Lists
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


class IssuedForecast(TypedDict):
    """The forecast for the steps from `first` up to `stop`, which ends the horizon."""

    first: int
    stop: int
    day: Day
    grid: GridForecast
    available: Lists
    """The share of its ratings that each component with events is expected to have."""
    struck: list[str]
    """The components whose unannounced event has just been noticed."""
    day_ahead: NotRequired["IssuedForecast"]
    """In a horizon's first step, the day-ahead forecast if it differs from this one."""
    possible: NotRequired[PossibleDays]
