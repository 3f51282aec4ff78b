"""Charts of a sweep's means, intervals and spread. None grows with the number of runs."""

import numpy as np
import pandas as pd

from ..stored.tables import Frame
from .layout.bars import rows_height, rows_layout
from .layout.colours import DARK_GREY, INK, PALETTE, faint, styles
from .layout.page import Html, chart, literal
from .layout.plotly_spec import Spec
from .layout.wording import FIGURES, number

MOST_ROWS = 20
MOST_POINTS = 4000


def _error_bars(rows: Frame) -> Spec:
    reach = (rows["high"] - rows["mean"]).to_numpy(dtype=float)
    return {
        "array": np.nan_to_num(reach),
        "thickness": 1.5,
        "width": 4,
        "visible": bool(np.isfinite(reach).any()),
    }


def against_key(means: Frame, varied: list[str], figure: str, note: str) -> Html | None:
    """A curve over the numeric key with the most values for each choice of the others, if they are few."""
    # Key and colours follow the total, which every setting has, so that they hold for all figures.
    totals, rows = (means[means["figure"] == each].dropna(subset="mean") for each in ("total", figure))
    numeric = {key: pd.to_numeric(totals[key], errors="coerce") for key in varied}
    counts = {key: values.nunique() for key, values in numeric.items() if np.isfinite(values).all()}
    if max(counts.values(), default=0) < 2 or len(totals) > MOST_POINTS:
        return None
    key = max(counts, key=lambda key: counts[key])
    others = [other for other in varied if other != key]
    looks = styles(_joined(totals, others))
    if len(looks) > 2 * len(PALETTE):
        return None
    rows = rows.assign(x=pd.to_numeric(rows[key]), curve=_joined(rows, others))
    traces = []
    for name, unsorted in rows.groupby("curve", sort=False):
        its = unsorted.sort_values("x")
        points = {"x": its["x"].tolist(), "y": its["mean"].to_numpy(), "error_y": _error_bars(its)}
        shown = {"mode": "lines+markers", "line": looks[name].line(), "hovertemplate": "%{y:,.6~r}"}
        traces.append({"name": literal(name), **points, **shown})
    title, unit = FIGURES[figure]
    layout = {
        "xaxis": {"title": {"text": literal(key)}, "zeroline": False},
        "yaxis": {"title": {"text": unit}},
        "legend": {"title": {"text": literal(", ".join(other.rpartition(".")[2] for other in others))}},
        "showlegend": bool(others),
        "hovermode": "x unified",
    }
    return chart(
        title, traces, layout, note, height=320 if figure == "total" else 230, half=figure != "total"
    )


def _joined(rows: Frame, keys: list[str]) -> list[str]:
    return [", ".join(values) for values in rows[keys].to_numpy()]


def by_setting(
    title: str, unit: str, rows: Frame, shown: Frame, note: str, *, half: bool = True, zero: bool = False
) -> Html:
    """A dot with its interval for each of the settings `shown`, in their order."""
    if len(rows) > len(shown):
        note += f" The {len(shown)} cheapest of {len(rows):,} settings."
    rows = rows.drop_duplicates("setting").set_index("setting").reindex(shown)
    dots = {
        **{"mode": "markers", "x": rows["mean"].to_numpy(), "y": np.arange(len(rows))},
        **{"error_x": _error_bars(rows), "marker": {"size": 9, "color": INK}, "hoverinfo": "text"},
        "hovertext": [f"{literal(name)}: {number(mean, 6)}" for name, mean in rows["mean"].items()],
    }
    layout = rows_layout(list(shown), unit)
    layout["xaxis"]["rangemode"] = "tozero" if zero else "normal"
    return chart(title, [dots], layout, note, height=rows_height(len(rows)), half=half)


def box_plot(runs: Frame) -> Html:
    """The spread of cost plus penalty over the seeds, with a box for each of the cheapest settings."""
    totals = runs.groupby("setting")["total"]
    shown = totals.mean().nsmallest(MOST_ROWS).index
    marks = {"lowerfence": 0, "q1": 0.25, "median": 0.5, "q3": 0.75, "upperfence": 1}
    boxes = {mark: totals.quantile(share)[shown].to_numpy() for mark, share in marks.items()}
    boxes |= {"type": "box", "orientation": "h", "y": np.arange(len(shown)), "hoverinfo": "x"}
    boxes |= {"line": {"color": DARK_GREY, "width": 1.5}, "fillcolor": faint(DARK_GREY, 0.3)}
    note = "Least, quartiles, median and greatest over the seeds."
    note += f" The {MOST_ROWS} cheapest of {totals.ngroups:,} settings." if totals.ngroups > MOST_ROWS else ""
    layout = rows_layout(list(shown), "money")
    return chart("Cost plus penalty of single runs", [boxes], layout, note, height=rows_height(len(shown)))


def histogram(runs: Frame) -> Html:
    """The distribution of cost plus penalty over the runs of a sweep that varies only the seed."""
    counts, edges = np.histogram(runs["total"].round(6), int(np.clip(np.sqrt(len(runs)), 3, 60)))
    columns = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": counts, "marker": {"color": DARK_GREY}}
    columns["hovertemplate"] = "%{y} runs near %{x:,.2f}<extra></extra>"
    layout = {"xaxis": {"title": {"text": "money"}}, "yaxis": {"title": {"text": "runs"}}, "bargap": 0.05}
    return chart("Cost plus penalty of single runs", [columns], layout)
