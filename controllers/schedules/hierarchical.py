"""The `hierarchical` schedule: Dantzig–Wolfe column generation between a manager and agents.

The manager sends prices, each agent proposes its cheapest schedule, and the master problem blends the
proposals. `planning.price_rounds` has the messages.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays import Array
from ...models.ev.parking import Parking
from ..agents.roster import agent_named, agents_of
from ..agents.sizes import has_many_agents
from ..formulation.master import Master, Quote, priced_as
from ..formulation.site_model import Rounding
from ..milp.program import NOISE, PlanningError
from ..milp.search import Found, Outcome, dive, search
from ..planning.ev.fleet import limit_carriers
from ..planning.messages import Conversation, ask
from ..planning.methods import Method
from ..planning.outlook import Outlook
from ..planning.plan import Hints, Plan
from ..planning.price_rounds import Bid, Blend, Lock, Opening, OpenRounds, Price, Prices, Proposal
from ..planning.stopping import StoppingRules
from .agreement import LOCKS, WIDE, History, agreed_plan
from .central import plan_centrally
from .exact import hand_back, is_small, solve_whole
from .fitting import Fitting
from .rounding import Fit, rounded

SMOOTHING = 0.7
"""The weight of the best prices so far in the next ones, which damps the swings of the master's duals."""
THERMAL = ["heat", "cooling"]
COMMITMENTS = 3
PATIENT_GAPS = 3
"""A re-plan that is proved to be within so many gaps stops as soon as a round gains next to nothing."""


def plan_hierarchically(
    outlook: Outlook, stopping: StoppingRules, hints: Hints | None = None
) -> Conversation[Plan]:
    """An earlier plan's `hints` give the opening prices, and usually spare the branching."""
    agents, hints = agents_of(outlook.site), hints or outlook.earlier
    if has_many_agents(outlook):
        from .many_agents import plan_for_many  # Numba is slow to import

        return (yield from plan_for_many(outlook, stopping, hints))
    if not agents:
        return plan_centrally(outlook, stopping, hints)
    prices = dict.fromkeys(outlook.site.components, outlook.buy_per_kwh)
    lots = {name: part for name, part in outlook.site.components.items() if isinstance(part, Parking)}
    carriers = {
        agent: [*THERMAL, *(limit_carriers(lots[name]) if name in lots else ())]
        for agent, (name,) in agents.items()
    }
    prices |= {
        f"grid.{carrier}": np.zeros(len(outlook.window)) for own in carriers.values() for carrier in own
    }
    if hints:
        prices |= {name: hints.over(outlook.window, values) for name, values in hints.prices.items()}
    named = {agent: [prices[name] for name in priced_as(agent, own)] for agent, own in carriers.items()}
    openings = yield from ask(
        {agent: OpenRounds(_priced(carriers[agent], own)) for agent, own in named.items()}
    )
    return (yield from Rounds(outlook, stopping, openings, prices, hints).plan())


def _priced(carriers: list[str], prices: Iterable[Array]) -> Prices:
    return dict(zip(["electricity", *carriers], prices, strict=True))


METHOD = Method(plan_hierarchically, agents_of, agent_named, looks_ahead=True)


class Rounds:
    """The price rounds of one plan, after the agents' openings."""

    def __init__(
        self,
        outlook: Outlook,
        stopping: StoppingRules,
        openings: Mapping[str, Opening],
        prices: dict[str, Array],
        hints: Hints | None,
    ) -> None:
        self._stopping = stopping
        self._openings = openings
        self._idle = {agent: opening.idle for agent, opening in openings.items()}
        master = self._master = Master(outlook, openings)
        self._start = (master.model.resume(hints), hints.excess) if hints else (None, 0.0)
        by_row = {row: prices[name] for name, row in master.row_of.items()}
        least_cost = _least_cost(opening.bid for opening in openings.values())
        self._best = Quote(np.array([by_row[row] for row in sorted(by_row)]), least_cost)
        """The prices of the best bound."""
        self._bound = self._relaxed = -np.inf
        self._solvable = stopping.thorough and is_small(outlook)
        """Whether the site can still be solved whole, should the rounds stall."""
        self._locked = False
        self._settled = False
        self._cut_short = False
        self._history: History = []

    def plan(self) -> Conversation[Plan]:
        """Blends can have a device do opposite things at once. Agents net that away, and if it costs too
        much they keep each device to the direction that it then has, and the rounds go on."""
        master, stopping = self._master, self._stopping
        best: tuple[Found, Found, Mapping[str, Proposal]] | None = None
        blended: Mapping[str, Proposal] = {}
        for lock in LOCKS:
            if lock:
                yield from ask({agent: Lock(own.id, lock == "all") for agent, own in blended.items()})
                self._restart(blended)
            netted, mix, blended = yield from self._blend()
            if netted and (best is None or netted.objective < best[0].objective):
                best = netted, mix, blended
            if exact := (yield from self._exact(netted.objective if netted else np.inf)):
                return exact
            lost = netted.objective - mix.objective if netted else np.inf
            if best and (
                stopping.is_met(best[0].objective, self._bound) or lost < stopping.slack(mix.objective) / 10
            ):
                break
        if best is None:
            raise PlanningError("the agents' schedules could not be made to fit together")
        netted, mix, blended = best
        blended, fit = yield from rounded(
            master.model.outlook, stopping, self._fit(netted, mix, blended), self._around, self._resumed
        )
        found, mix = fit.point if fit else (netted, mix)
        outcome = Outcome(found, min(self._bound, netted.objective), self._relaxed, self._cut_short)
        plan = master.model.plan(
            outcome, stopping, mix.solution.duals, Rounding(netted.objective, fit is not None)
        )
        prices = {name: self._best.prices[row] for name, row in master.row_of.items()}
        return (yield from agreed_plan(plan, self._openings, blended, prices, self._history))

    @property
    def _fitting(self) -> Fitting:
        return Fitting(self._master, self._idle, self._stopping, self._bound)

    def _restart(self, proposals: Mapping[str, Proposal]) -> None:
        """Go on from these alone, with agents that no longer have all their freedom."""
        self._master.keep_only(self._idle, proposals)
        self._locked = True

    def _blend(self) -> Conversation[tuple[Found | None, Found, Mapping[str, Proposal]]]:
        """Rounds, and then the plan around the agents' netted blends, the master's own, and those blends."""
        mix = yield from self._decide()
        weights = self._master.weights(mix.solution.x)
        blended = yield from ask({agent: Blend(own) for agent, own in weights.items()})
        proposals, netted = yield from self._fitting.early(mix, blended)
        return netted, mix, proposals

    def _fit(self, found: Found, mix: Found, proposals: Mapping[str, Proposal]) -> Fit[tuple[Found, Found]]:
        model = self._master.model
        import_kw, prices = model.power_kw("grid", found.solution.x), model.prices(mix.solution.duals)
        room = partial(model.network_room, found.solution.x)
        return Fit(proposals, (found, mix), found.objective, 0.0, import_kw, prices, room)

    def _around(
        self, start: Fit[tuple[Found, Found]], proposals: Mapping[str, Proposal]
    ) -> Fit[tuple[Found, Found]] | None:
        found = self._fitting.around(mix := start.point[1], proposals)
        return self._fit(found, mix, proposals) if found else None

    def _resumed(self, proposals: Mapping[str, Proposal]) -> Conversation[Fit[tuple[Found, Found]] | None]:
        self._master.add(proposals)
        self._restart(proposals)
        found, mix, proposals = yield from self._blend()
        return self._fit(found, mix, proposals) if found else None

    def _exact(self, objective: float) -> Conversation[Plan | None]:
        """The plan of the site in one piece, if the rounds have stalled at this objective and it is less."""
        master, stopping = self._master, self._stopping
        stalled = not self._cut_short and (objective == np.inf or not stopping.is_met(objective, self._bound))
        if not (self._solvable and stalled):
            return None
        self._solvable = False
        plan = yield from solve_whole(master.model.outlook, stopping, master.carriers)
        if plan is None or plan.bound is None:
            return None
        self._bound = max(self._bound, plan.bound)
        if plan.objective >= objective:
            return None
        bound = min(self._bound, plan.objective)
        status = "optimal" if stopping.is_met(plan.objective, bound) else plan.status
        plan = replace(plan, bound=bound, status=status, rounds=[*self._history, (plan.objective, bound)])
        return (yield from hand_back(plan, master.carriers))

    def _decide(self) -> Conversation[Found]:
        """Rounds on the relaxation, then in turn the manager's integers and more rounds with those fixed."""
        master, stopping = self._master, self._stopping
        opening = self._bound == -np.inf
        quote, reached = yield from self._converge(0.5)
        if opening and quote:
            self._best, self._bound = quote, reached
        best = None
        for attempt in range(COMMITMENTS + 1):
            guess, excess = self._start
            if quote and not self._locked and stopping.thorough:
                self._bound = max(self._bound, master.bound(quote, stopping))
                # An earlier commitment that this bound already proves good needs no branching.
                if guess is not None and (relaxed := master.program.relax()):
                    excess = max(excess, self._bound + stopping.slack(self._bound) / 4 - relaxed.objective)
            outcome = search(master.program, replace(stopping, gap=stopping.gap / 4), guess, excess)
            self._cut_short |= outcome.cut_short
            if quote and not self._locked:
                self._relaxed = outcome.relaxed
            improved = (
                best is None or outcome.best.objective < best.objective - stopping.slack(best.objective) / 10
            )
            best = outcome.best
            least = outcome.relaxed if self._settled else self._bound
            close = stopping.is_met(best.objective, least + max(self._start[1], 0.0))
            if close or not improved or attempt == COMMITMENTS:
                break
            with master.program.temporarily():
                best.impose(master.program)
                quote, _ = yield from self._converge(0.1)
        assert best
        wide = best.objective - self._bound > WIDE * stopping.slack(best.objective)
        if stopping.thorough and wide and not self._solvable:
            return (yield from self._rounded_up(best))
        return best

    def _rounded_up(self, best: Found) -> Conversation[Found]:
        """A unit stays off while no proposal so far can take its least output, so ask for some that can."""
        master, program = self._master, self._master.program
        relaxed = program.relax()
        commitment = np.ceil(relaxed.x[program.integers] - NOISE) if relaxed else np.zeros(0)
        if not relaxed or (commitment == best.solution.x[program.integers].round()).all():
            return best
        with program.temporarily():
            program.set_bounds(program.integers, commitment, commitment)
            program.set_bounds(master.spill, 0.0, np.inf)
            yield from self._converge(0.1)
        found = search(program, replace(self._stopping, gap=self._stopping.gap / 4), commitment).best
        if found.objective > best.objective - self._stopping.slack(best.objective) / 10:
            return best
        with program.temporarily():
            found.impose(program)
            yield from self._converge(0.1)
        return dive(program, found.solution.x[program.integers], found.closed) or found

    def _converge(self, share_of_gap: float) -> Conversation[tuple[Quote | None, float]]:
        """Rounds until the master is that close to its own bound. Returns the best prices, and the bound."""
        master, stopping = self._master, self._stopping
        centre, own_cost, reached = None, 0.0, -np.inf
        # Only the first rounds, with nothing fixed or locked, bound the whole problem.
        opening = self._bound == -np.inf
        if opening:
            centre = self._best
            reached = master.bound(centre, None)
            own_cost = reached - centre.agents_cost
        smoothing, before = SMOOTHING, np.inf
        while True:
            solution = master.program.relax(passes=2)
            if solution is None:
                return centre, reached
            if self._is_done(solution.objective, reached, share_of_gap, before):
                # The rows that are added lazily must not hide a distance that is still open.
                solution = master.program.relax() or solution
                if self._is_done(solution.objective, reached, share_of_gap, before):
                    return centre, reached
            # Once the master has settled, its duals no longer swing, and damping them only delays the proof.
            swinging = before - solution.objective >= stopping.slack(solution.objective)
            before = solution.objective
            if len(self._history) + 1 >= stopping.max_rounds or not stopping.seconds_left:
                self._cut_short = True
                return centre, reached
            self._history.append((solution.objective, reached if opening else self._bound))
            stopping.report(*self._history[-1])
            weight = smoothing if centre and swinging else 0.0
            prices = master.prices(solution) * (1 - weight) + (centre.prices * weight if centre else 0.0)
            bids = yield from ask(self._requests(prices))
            quote = Quote(prices, _least_cost(bids.values()))
            # The manager's side is concave in the prices, so this mix of two known values cannot overrate it.
            mixed = master.own_cost(solution) * (1 - weight) + own_cost * weight
            if mixed + quote.agents_cost > reached:
                centre, own_cost, reached = quote, mixed, mixed + quote.agents_cost
            if master.add({agent: bid.proposal for agent, bid in bids.items()}, improving=solution):
                smoothing = SMOOTHING
            elif weight:
                smoothing = 0.0
            else:
                return centre, reached

    def _is_done(self, objective: float, bound: float, share_of_gap: float, before: float) -> bool:
        """A re-plan starts next to its optimum, and would spend most of its rounds on the proof alone."""
        slack = self._stopping.slack(objective)
        stuck = not self._stopping.thorough and before - objective < slack / 20
        self._settled = stuck and objective - bound <= PATIENT_GAPS * slack
        return self._settled or objective - bound <= share_of_gap * slack

    def _requests(self, prices: Array) -> dict[str, Price]:
        return {
            agent: Price(_priced(self._master.carriers[agent], prices[rows]))
            for agent, rows in self._master.place.items()
        }


def _least_cost(bids: Iterable[Bid]) -> float:
    return float(sum(bid.bound for bid in bids))
