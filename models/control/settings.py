"""The choice of controllers, and how hard they work."""

from typing import Annotated, Literal

from pydantic import Field

from ...core.clock import DAY_S, HOUR_S, Duration, Span
from ...core.plugins import is_plugin, named
from ...core.record import Celsius, Count, NonNegative, Record, Share
from ...core.series import Series, SeriesOf
from .mpc import Mpc
from .stochastic import Stochastic
from .swarm import Swarm
from .trade_prices import Tariffs

RULES = ("baseline", "uncontrolled", "edf", "llf", "peak-shaving")
"""The schedules that make no plan."""
SCHEDULES = (
    *RULES,
    "central",
    "hierarchical",
    "hindsight",
    "aggregate",
    "two-level",
    "stochastic",
    "community",
)
ROUNDS_GAP = 1e-3
REALTIMES = ("none", "mpc", "central-mpc")


def has_realtime(schedule: object) -> bool:
    """Whether a real-time layer corrects this schedule."""
    return schedule not in (*RULES, "hindsight")


class Control(Record):
    """How the site is run."""

    schedule: Annotated[str, named("schedules", SCHEDULES)] = "hierarchical"
    """What plans each horizon: `hierarchical`, `central`, `stochastic`, `aggregate`, `two-level`,
    `community`, or [your own](extending.md#a-schedule). Or a [yardstick](controllers.md#yardsticks):
    `baseline`, `uncontrolled`, `edf`, `llf`, `peak-shaving` or `hindsight`."""
    realtime: Annotated[str, named("realtime", REALTIMES)] = "mpc"
    """What corrects the plan each step: `none`, `mpc`, `central-mpc`, or
    [your own](extending.md#a-real-time-controller). The yardsticks ignore this."""
    agents: dict[str, Annotated[str, named("agents")]] = {}  # noqa: RUF012
    """By a component's name, [an agent of your own](extending.md#an-agent) for the price rounds."""
    actions: dict[str, dict[str, Annotated[Series, SeriesOf("1", low=-1, high=1)]]] = {}  # noqa: RUF012
    """By a component's name, a series for each of its [actions](learning.md#actions), which it then follows
    in the place of its controllers. An action that is left out is zero."""
    step: Annotated[Duration, Field(gt=0)] | None = None
    """The controllers' step, if it is longer than the plant's. Set-points hold for all of it."""
    horizon: Span = "1d"
    """The stretch for which each plan is kept and promised, counted from the run's start."""
    lookahead: Duration = DAY_S
    """How far [each plan looks past its horizon](controllers.md#looking-ahead). With 0 it sees no further."""
    gap: Share | None = None
    """Relative distance from the bound at which planning stops: 0.001; 0.00001 for `central`, `community`,
    and `hindsight` on a small site."""
    max_rounds: Annotated[Count, Field(ge=1, le=100_000)] = 300
    """Most price rounds for one plan."""
    max_nodes: Annotated[Count, Field(ge=1, le=10**9)] = 500
    """Most branch-and-bound nodes for one integer solve."""
    time_limit: Annotated[Duration, Field(gt=0)] | None = None
    """Most time for one plan. With it, results can differ between machines."""
    solver: str | None = None
    """A Pyomo solver for the integer solves, such as gurobi or cbc. By default HiGHS, called directly."""
    network_limits: bool = True
    """Whether plans keep the network's voltage limits and ratings. Its losses count either way."""
    margin_sd: NonNegative = 4.0
    """[What plans keep free](controllers.md#margins-for-forecast-errors) of the import limit, voltages and
    ratings, in standard deviations of the errors under `forecast`. With 0, they take the forecast at its
    word."""
    reserve_kw: NonNegative = 0.0
    """Spare power that a plan keeps in grid-forming generators and batteries while the site is an island."""
    smoothing_per_kw2: NonNegative = 0.0
    """What plans count, though no bill does, for each kW² of change in a battery's power between steps."""
    baseline_c: Celsius | None = None
    """The temperature at which `baseline` holds every zone. By default it keeps them in the band."""
    warm_up: Duration = 2 * HOUR_S
    """How long before a band narrows the rules' thermostats begin to hold it. With 0 they follow it."""
    mpc: Mpc = Mpc()
    """The settings of the real-time layer."""
    optimizer: Literal["pso", "milp"] = "pso"
    """How `aggregate` and `two-level` search: by particle swarm as published, or by a linear stand-in."""
    swarm: Swarm = Swarm()
    """The swarm's settings."""
    track_set_points: bool = False
    """Whether a horizon's own plan holds each building that has a `tracking_per_k2h` at its `set_point_c`,
    whatever the prices. Only the real-time layer then moves it."""
    island_share: Share = 0.7
    """Under `two-level`, the share of a building's load, beside cooling, that its lot carries islanded."""
    stochastic: Stochastic = Stochastic()
    """The settings of `stochastic`."""
    adjustable_power: bool = True
    """Under `community`, whether owners offer the power by which their units could move."""
    tariffs: Tariffs = Tariffs()
    """The prices at which owners trade with each other."""

    @property
    def plans(self) -> bool:
        """Whether the schedule makes plans, unlike the rules."""
        return self.schedule not in RULES

    @property
    def corrected(self) -> bool:
        """Whether `realtime` counts. The yardsticks ignore it."""
        return has_realtime(self.schedule)

    @property
    def replans(self) -> bool:
        """Whether one of the built-in MPCs plans again within a horizon."""
        return self.corrected and self.realtime != "none" and not is_plugin(self.realtime)

    @property
    def most_turns(self) -> int:
        """Of the agents' loop in one step: a plan, a re-plan and a negotiation, each with a few to finish."""
        return max(3 * (self.max_rounds + 80), 100)  # mosaik allows 100 by default, and both engines agree

    @property
    def target_gap(self) -> float:
        """`gap`, or the schedule's default for it."""
        if self.gap is not None:
            return self.gap
        return 1e-5 if self.schedule in ("central", "community", "hindsight") else ROUNDS_GAP
