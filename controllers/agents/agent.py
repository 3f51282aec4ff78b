"""What every agent does in the price rounds.

Each request has one `ask`:

- `price`, with `prices`: it answers with its cheapest schedule, and a `bound` below which none can cost.
  If it draws `heat` or `cooling`, those are priced too, and follow the electricity in its `p_kw`.
- `open` is the first of those. The answer also has `reach`, `carriers`, `caveats` and `idle`, a schedule
  that draws nothing. Given its `earlier` set-points, it may add the schedule `held` that follows them.
- `blend`, with the ids and weights `of` earlier answers: that blend, netted for every device.
- `lock`, with an `id`: from now on each device keeps the directions that it has in that schedule.
- `commit`, with an `id`: that schedule's set-points go to the real-time layer.

A schedule is an `id`, and `p_kw` and `cost` for each group of devices. `cost` leaves out the electricity.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Array
from ...core.links import Json
from ..blocks.interface import Reach, Schedule

Recipe = Callable[[], Array]
"""Gives a schedule's inner variables, which an agent may prefer to compute again rather than keep."""


class Agent(ABC):
    reach: Reach
    caveats: Sequence[str]
    carriers: Sequence[str] = ()

    def __init__(self) -> None:
        self._recipes: list[Recipe] = []
        self.component = ""
        self.committed: dict[str, Schedule] | None = None

    def answer(self, request: Json) -> Json:
        match request["ask"]:
            case "open":
                idle = self._offer(self.idle())
                about: Json = {
                    "reach": np.array(self.reach).tolist(),
                    "carriers": list(self.carriers),
                    "caveats": list(self.caveats),
                    "idle": idle,
                }
                answer = self._cheapest(request)
                earlier = request.get("earlier")
                if earlier and (held := self.following(Schedule(**earlier), self._last)) is not None:
                    about["held"] = self._offer(held)
                return answer | about
            case "price":
                return self._cheapest(request)
            case "blend":
                whole = np.sum([part["weights"] for part in request["of"]], axis=0)
                parts = (
                    self.weighted(self._recipes[part["id"]](), part["weights"] / whole)
                    for part in request["of"]
                )
                return self._offer(self.netted(np.asarray(sum(parts))))
            case "lock":
                self.lock(self._recipes[request["id"]](), request["all"])
            case "commit":
                self.committed = {self.component: self.schedule(self._recipes[request["id"]]())}
            case other:
                raise ValueError(f"an agent cannot answer {other!r}")
        return {}

    def _cheapest(self, request: Json) -> Json:
        prices = np.concatenate([request[key] for key in ("prices", *self.carriers)])
        self._last, recipe, bound = self.cheapest(prices)
        return self._offer(self._last, recipe) | {"bound": bound}

    def following(self, earlier: Schedule, fresh: Array) -> Array | None:
        """The schedule closest to earlier set-points. Where they no longer fit, `fresh` may stand in."""
        return None

    def _offer(self, inner: Array, recipe: Recipe | None = None) -> Json:
        self._recipes.append(recipe or (lambda: inner))
        p_kw, cost = self.totals(inner)
        return {"id": len(self._recipes) - 1, "p_kw": p_kw.tolist(), "cost": cost.tolist()}

    @abstractmethod
    def idle(self) -> Array:
        """A schedule that draws nothing, which any island can carry."""

    @abstractmethod
    def cheapest(self, prices: Array) -> tuple[Array, Recipe | None, float]:
        """Its best schedule, how to get it again, and a bound on its cost with the electricity."""

    @abstractmethod
    def totals(self, inner: Array) -> tuple[Array, Array]:
        """Power by group and step, and cost by group."""

    def weighted(self, inner: Array, weights: Array) -> Array:
        """A schedule with each group's part multiplied by its weight. By default there is one group."""
        return np.asarray(inner * weights[0])

    def netted(self, inner: Array) -> Array:
        """The nearest schedule that every device can follow. By default that is any blend."""
        return inner

    def lock(self, inner: Array, resting_too: bool) -> None:  # noqa: B027
        """Keep each device to the direction that it has in each step, and resting ones to one if asked."""

    @abstractmethod
    def schedule(self, inner: Array) -> Schedule: ...
