"""Seeded variation, which makes a synthetic year of a typical day."""

from math import cos, exp, pi, sqrt
from typing import Annotated

import numpy as np
from pydantic import Field

from .arrays import Array
from .clock import DAY_S, Clock
from .record import Number, Record, Share
from .seeds import stream

Swing = Annotated[Number, Field(ge=-1, le=1)]
MIDSUMMER = 172
KEPT_PER_HOUR = exp(-1 / 4)


class Variation(Record):
    """Three factors with a mean of one. A date's draws do not depend on when the run starts or ends."""

    season: Swing = 0.0
    """Relative rise on 21 June, and fall half a year later."""
    sky: Swing = 0.0
    """Relative rise on the brightest day, and fall on the dullest. All series share each day's sky."""
    noise: Share = 0.0
    """Relative standard deviation of each hour, which fades to 1/e in four hours."""
    label: str | None = None
    """Series with the same label have the same noise. By default, those that are written alike do."""

    def stairs(self, clock: Clock, seed: int, label: str) -> tuple[Array, Array]:
        """The bounds of each hour in seconds, and the factor between them."""
        days = clock.days()
        midnights = [*(clock.on(day, 0) for day in days), clock.on(days[-1], DAY_S)]
        bounds_s = np.interp(np.arange(24 * len(days) + 1), 24 * np.arange(len(midnights)), midnights)
        season = np.array([cos(2 * pi * (day.timetuple().tm_yday - MIDSUMMER) / 365) for day in days])
        sky = np.array([stream(seed, "sky", day).uniform(-1, 1) for day in days])
        noise = np.array(
            [stream(seed, "noise", self.label or label, day).standard_normal(24) for day in days]
        ).T
        for hour in range(1, 24):
            noise[hour] = KEPT_PER_HOUR * noise[hour - 1] + sqrt(1 - KEPT_PER_HOUR**2) * noise[hour]
        factors = (1 + self.season * season) * (1 + self.sky * sky) * np.maximum(1 + self.noise * noise, 0)
        return bounds_s, factors.T.ravel()
