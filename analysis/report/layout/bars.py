"""Amounts by name, as bars."""

from collections.abc import Mapping
from textwrap import wrap

from .colours import Style
from .page import Html, chart, literal
from .plotly_spec import Spec
from .wording import money, number


def rows_layout(names: list[str], unit: str) -> Spec:
    """The axes of a chart that has a row for each name, from the top down."""
    rows = {"tickvals": list(range(len(names))), "ticktext": [_short(name) for name in names]}
    plain = {"fixedrange": True, "showgrid": False, "zeroline": False}
    return {
        "xaxis": {"title": {"text": unit}, "fixedrange": True, "tickangle": 0},
        "yaxis": {"range": [len(names) - 0.5, -0.5], **rows, **plain},
        "showlegend": False,
    }


def rows_height(count: int) -> int:
    """The height in pixels of a chart with so many rows."""
    return 60 + 28 * count


def _short(name: str, most: int = 24) -> str:
    """Two lines at most, which leave a phone's screen room for the chart."""
    lines = wrap(name, most, max_lines=2, placeholder="…") if len(name) > most else [name]
    return "<br>".join(map(literal, lines))


def bars(
    title: str,
    amounts: Mapping[str, float],
    looks: Mapping[str, Style],
    note: str = "",
    unit: str = "money",
) -> Html:
    """A horizontal bar for each name, with its amount written beside it."""
    values = amounts.values()
    texts = [f" {money(value, *values) if unit == 'money' else number(value)}" for value in values]
    traces: list[Spec] = [
        {"type": "bar", "orientation": "h", "x": [value], "y": [row], "hoverinfo": "skip"}
        | {"marker": {"color": looks[name].colour, "pattern": looks[name].pattern()}}
        for row, (name, value) in enumerate(amounts.items())
    ]
    # The figures stand right of their bar or of zero, where they never meet the names.
    figures = {
        **{"x": [max(value, 0) for value in amounts.values()], "y": list(range(len(amounts)))},
        **{"mode": "text", "text": texts},
        **{"textposition": "middle right", "hoverinfo": "skip", "cliponaxis": False},
    }
    room = 8 * max(map(len, texts), default=1)
    layout = rows_layout(list(amounts), unit) | {"margin": {"r": room}, "barmode": "overlay"}
    return chart(title, [*traces, figures], layout, note, height=rows_height(len(amounts)), half=True)
