"""A run as its charts see it: by recorded attribute, whatever kind of component reports it."""

from collections.abc import Sequence

import numpy as np

from ....core.arrays import Array, Floats
from ....core.clock import Window
from ...accounting.run_files import RunFiles
from ...stored.tables import Frame
from ..layout.colours import DARK_GREY, GREY, INK, OUTAGE, Style, styles
from ..layout.page import HEIGHT, Html, chart, literal, tag
from ..layout.plotly_spec import Spec
from ..layout.timeline import Timeline

MOST_CURVES = 16
MOST_CHARTS = 12
"""Of one kind, such as one for each building."""
_UNITS = {"kw": "kW", "kwh": "kWh", "kvar": "kvar", "c": "°C", "k": "K", "kg": "kg", "percent": "%"}
LIMIT = {"color": INK, "width": 1, "dash": "dot"}


class View:
    """A run's time series, with the time axis and the components' colours that all its charts share."""

    def __init__(self, results: RunFiles) -> None:
        self.results = results
        self.site = results.site.as_built()
        self.window = Window(0, len(results.timeseries))
        self.time = Timeline(self.site, len(self.window))
        self._styles = styles(self.site.components) | {"grid": Style(DARK_GREY)}
        series = results.timeseries
        columns = np.ascontiguousarray(series.to_numpy(dtype=float).T)
        self._columns = {tuple(name.split(".", 1)): own for name, own in zip(series, columns, strict=True)}
        outage = self.outage = self.column("grid", "connected") == 0
        self.island = bool(outage.all())
        """Whether the site never had the grid, which leaves no outage to mark and no exchange to draw."""
        self._islanded = "" if self.island else self.time.shading(outage)

    @property
    def hint(self) -> Html:
        """How to read the charts on the time axis."""
        text = "The site is an island throughout. " if self.island else ""
        text += f"Times are in {self.site.timezone}."
        if self.time.span:
            text += f" Curves are means over each {self.time.span}, and bands hold the extremes."
        zoom = tag("span", " Drag to zoom every chart, and double-click to return.", class_="mouse")
        return tag("p", text, zoom, class_="hint")

    def column(self, name: str, attr: str) -> Array:
        """The recorded time series `name.attr`, with a value for each step."""
        return np.asarray(self._columns[name, attr])

    def has(self, name: str, attr: str) -> bool:
        """Whether the time series `name.attr` was recorded."""
        return (name, attr) in self._columns

    def having(self, attr: str) -> dict[str, Array]:
        """The attribute of each component that has it."""
        return {name: self.column(name, attr) for name in self.site.components if self.has(name, attr)}

    def style(self, name: str) -> Style:
        """A component's colour in every chart. What is no component is grey."""
        return self._styles.get(name, Style(GREY))

    def by_step(self, rows: Frame, column: str, how: str) -> Array:
        """A table's column on the run's steps, with gaps. `how` joins the rows of one step."""
        joined = rows.groupby("time")[column].agg(how)
        return np.asarray(joined.reindex(self.results.timeseries.index), dtype=float)

    def stack(self, series: dict[str, Array]) -> list[Spec]:
        """Stacked areas. Of very many components the smallest are summed, each side of zero by itself."""
        large, rest = largest(series)
        areas = [area for name in large for area in self.time.stacked(name, series[name], self.style(name))]
        for clip, side in ((np.maximum, "above"), (np.minimum, "below")):
            if summed := [clip(series[name], 0) for name in rest if clip(series[name], 0).any()]:
                areas += self.time.stacked(f"{len(summed)} more {side}", np.sum(summed, 0), Style(GREY, 2))
        return areas

    def lines(self, series: dict[str, Array], state: bool = False) -> list[Spec]:
        """A line for each of the largest series. A `state` holds at a step's end, and is no mean."""
        return [
            trace
            for name in largest(series)[0]
            for trace in self.time.ranged(name, series[name], self.style(name).line(), state=state)
        ]

    def limit(self, name: str, value: Floats, line: Spec = LIMIT, **more: object) -> Spec:
        """A dotted line for a limit, which is one number or a value for each step."""
        values = np.broadcast_to(np.asarray(value, dtype=float), len(self.window))
        return self.time.line(name, values, line, state=False, hoverinfo="skip", **more)

    def chart(
        self,
        title: str,
        unit: str,
        traces: Sequence[Spec],
        note: str = "",
        axis: Spec | None = None,
        key: bool = False,
        *,
        height: int = HEIGHT,
        half: bool = False,
    ) -> Html:
        """A chart on the shared time axis, with outages shaded. With `key`, its legend says so."""
        layout: Spec = {"yaxis": {"title": {"text": literal(unit)}, **(axis or {})}, "showlegend": True}
        if self._islanded:
            shade = {"type": "path", "path": self._islanded, "yref": "paper", "layer": "below"}
            look = {"fillcolor": OUTAGE, "line": {"width": 0}, "name": "outage", "showlegend": key}
            layout["shapes"] = [shade | look]
        return chart(title, traces, layout, note, height=height, half=half, timed=True)

    def attribute(self, attr: str, title: str, *but: str) -> list[Html]:
        """A line for each component with this attribute, unless it is always zero or `but` names it."""
        series = {n: kw for n, kw in self.having(attr).items() if n not in but and np.nan_to_num(kw).any()}
        unit = _UNITS.get(attr.rpartition("_")[2], attr)
        traces = self.lines(series, state=unit == "°C")
        return [self.chart(title, unit, traces, left_out(series), height=180)] if series else []


def largest(series: dict[str, Array], most: int = MOST_CURVES) -> tuple[list[str], list[str]]:
    """The names that get a curve of their own, in their order, and the others."""
    ranked = sorted(series, key=lambda name: -np.nansum(np.abs(series[name])))
    return [name for name in series if name in ranked[:most]], ranked[most:]


def left_out(series: dict[str, Array], most: int = MOST_CURVES) -> str:
    """A note that a chart shows only the largest series, or nothing if it shows all."""
    return f" The {most} largest of {len(series)}." if len(series) > most else ""
