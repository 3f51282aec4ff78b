"""A scenario or a run in a few lines, as a prompt or a notebook shows it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from html import escape
from textwrap import shorten

from ..models.site import Site

MOST_NAMES = 8
MOST_CHARACTERS = 200


def site_facts(site: Site) -> dict[str, str]:
    """Its time, its components and its controllers. A large site has its components counted by kind."""
    control, parts = site.control, site.components
    step = f"{site.step / 60:g} min" if site.step % 60 == 0 else f"{site.step:g} s"
    listed = [f"{name} ({part.type})" for name, part in parts.items()]
    if len(parts) > MOST_NAMES:
        listed = [f"{kind} × {count:,}" for kind, count in Counter(p.type for p in parts.values()).items()]
    layers = [control.schedule, *([f"real time {control.realtime}"] if control.corrected else [])]
    return {
        "time": f"{site.duration} from {site.moment(0):%Y-%m-%d %H:%M} {site.timezone}, in steps of {step}",
        "components": ", ".join(listed) or "none",
        **({"network": site.network.case or "a pandapower net"} if site.network else {}),
        "control": ", ".join([*layers, *(f"given actions for {name}" for name in control.actions)]),
    }


def first_of(name: str, texts: Sequence[str]) -> dict[str, str]:
    """The first of some messages and the number of the others, as one fact. With no message there is none."""
    more = f" (and {len(texts) - 1:,} more)" if len(texts) > 1 else ""
    return {name: shorten(texts[0], MOST_CHARACTERS, placeholder=" …") + more} if texts else {}


def as_text(title: str, facts: Mapping[str, str]) -> str:
    """A line for the title, and one for each fact."""
    return "\n".join([title, *(f"  {name}: {text}" for name, text in facts.items())])


def as_html(title: str, facts: Mapping[str, str]) -> str:
    """A table with a row for each fact."""
    left = ' style="text-align:left"'
    rows = (f"<tr><th{left}>{name}</th><td{left}>{escape(text)}</td></tr>" for name, text in facts.items())
    return f"<table><caption{left}><b>{escape(title)}</b></caption>{''.join(rows)}</table>"
