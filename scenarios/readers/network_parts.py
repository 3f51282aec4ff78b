"""What a pandapower file holds beside its tables: SimBench's profiles, and controllers.

They are taken out of the JSON text as plain data, so that pandapower never builds their objects.
"""

import json
from collections import Counter
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Array, Indices
from ...core.clock import Clock
from ...core.context import Keys
from ...core.series import resample
from .network_file import check_network
from .parsing.timestamps import parse_stamp
from .understanding import Account, Understanding

Tables = dict[str, Any]
"""The entries of a network, as `json` decodes them."""

_KINDS = {"load": "load", "storage": "storage", "renewables": "generation", "powerplants": "generation"}
_MALFORMED = (KeyError, TypeError, IndexError, AttributeError, RecursionError, json.JSONDecodeError)
_OWN_MODULES = ("pandapower.control.", "pandapower.timeseries.")
_WITHOUT = "add profiles: {} to run with the rated powers"


def network_keys(text: str, name: str, given: Keys, clock: Clock, understood: Understanding) -> Keys:
    """The keys of a `Network` from a pandapower JSON text, with the profiles that are `given` beside it."""
    found: dict[str, object] = {}
    try:
        whole = json.loads(text)
        tables = whole["_object"] if isinstance(whole["_object"], dict) else {}
    except (*_MALFORMED, ValueError):  # `check_network` has the words for it
        tables = {}
    before = len(tables)
    try:
        if changers := _tap_changers(tables, name, understood):
            found["tap_changers"] = changers
        profiles = tables.pop("profiles") if isinstance(tables.get("profiles"), dict) else {}
        own = given.get("profiles")
        if profiles and own != {} and isinstance(own, dict | None):
            found["profiles"] = _profiles(profiles, name, clock, understood) | (own or {})
    except _MALFORMED as error:
        raise ValueError(f"{name}: the network's controllers or profiles cannot be read: {error!r}") from None
    text = json.dumps(whole) if len(tables) < before else text
    check_network(text, name)
    return {**found, "pandapower_json": text}


def _rows(table: Tables) -> list[Tables]:
    content = json.loads(table["_object"])
    return [dict(zip(content["columns"], row, strict=False)) for row in content["data"]]


def _plain(value: Any) -> Any:
    """A number or a list, from the wrapping in which pandapower saves NumPy's."""
    if isinstance(value, dict):
        return _plain(value["_object"])
    return [_plain(entry) for entry in value] if isinstance(value, list) else value


def _objects(tables: Tables, key: str) -> list[Tables]:
    """The rows of a table of pandapower's own objects, which is removed. Any other stays, to be refused."""
    with suppress(*_MALFORMED):
        rows = _rows(tables[key])
        if rows and all(row["object"]["_module"].startswith(_OWN_MODULES) for row in rows):
            del tables[key]
            return rows
    return []


def _tap_changers(tables: Tables, name: str, understood: Understanding) -> list[Keys]:
    changers: list[Keys] = []
    others = (row for key in ("characteristic", "output_writer") for row in _objects(tables, key))
    ignored = Counter(row["object"]["_class"] for row in others)
    for row in _objects(tables, "controller"):
        kind = row["object"]["_class"]
        if not row["in_service"]:
            continue
        if kind not in ("DiscreteTapControl", "ContinuousTapControl"):
            ignored[kind] += 1
            continue
        own = json.loads(row["object"]["_object"])
        if is_continuous := kind == "ContinuousTapControl":
            aim, slack = (np.array(_plain(own[key]), dtype=float) for key in ("vm_set_pu", "tol"))
            if not own.get("check_tap_bounds", True):
                ignored["check_tap_bounds=False"] += 1
            band = [aim * (1 - slack), aim * (1 + slack)]
        else:
            band = [np.array(_plain(own[key]), dtype=float) for key in ("vm_lower_pu", "vm_upper_pu")]
        # Before its third version, pandapower called them `tid` and `trafotable`.
        indices = np.atleast_1d(_plain(own.get("element_index", own.get("tid"))))
        same = {
            "element": own.get("element") or own["trafotable"],
            "side": own["side"],
            "continuous": is_continuous,
        }
        for index, low, high in zip(
            *(each.tolist() for each in np.broadcast_arrays(indices, *band)), strict=True
        ):
            changers.append(same | {"index": index, "v_min_pu": low, "v_max_pu": high})
    if ignored:
        listed = ", ".join(f"{count} {kind}" for kind, count in ignored.items())
        understood.doubt(
            [f"{name}: the network's {listed} are ignored; of its controllers, only tap changers run"]
        )
    return changers


def _profiles(tables: Tables, name: str, clock: Clock, understood: Understanding) -> dict[str, Array]:
    """Each as a mean for each step."""
    if others := sorted(set(tables) - set(_KINDS)):
        problem = (
            f"its profiles {', '.join(others)} are ignored, since only SimBench's {', '.join(_KINDS)} count"
        )
        understood.doubt([f"{name}: {problem}"])
    profiles = {}
    for key in (key for key in _KINDS if key in tables):
        content = json.loads(tables[key]["_object"])
        titles, cells = content["columns"], np.array(content["data"], dtype=object)
        if not (len(cells) and set(titles) - {"time"}):
            continue
        times = (
            [parse_stamp(str(cell), True) for cell in cells[:, titles.index("time")]]
            if "time" in titles
            else []
        )
        if len(times) < 2 or not all(times):
            raise ValueError(
                f"{name}: its {key} profiles need a date and time in each row of `time`; {_WITHOUT}"
            )
        walls = [time.replace(tzinfo=None) for time in times if time]
        bounds_s, rows = _rows_of_run(walls, f"{name}: its {key} profiles", clock)
        for column, title in enumerate(titles):
            if title != "time":
                values = np.array(
                    [v if type(v) in (int, float) else np.nan for v in cells[rows, column]], dtype=float
                )
                for row in rows[~np.isfinite(values)][:1]:
                    raise ValueError(
                        f"{name}: its profile {title!r} has no number for {walls[row]:%Y-%m-%d %H:%M}"
                    )
                profiles[f"{_KINDS[key]}/{title}"] = resample(bounds_s, values, clock.edges_s)
        understood.add(_account(name, key, len(titles) - 1, walls, walls[rows[0]], clock))
    return profiles


def _account(
    name: str, key: str, count: int, walls: list[datetime], first: datetime, clock: Clock
) -> Account:
    text = (
        f"{name}: {count} {key} profiles, as shares of the rated power; times by the wall clock; stamps mark "
    )
    text += f"the start; rows from {walls[0]:%Y-%m-%d %H:%M} to {walls[-1]:%Y-%m-%d %H:%M}; "
    text += f"the run starts at their {first:%Y-%m-%d %H:%M}"
    start = clock.moment(0)
    if key != "load" or first.weekday() == start.weekday():
        return Account(text)
    problem = f"the run starts on a {start:%A}, and takes the profiles of {first:%A, %Y-%m-%d}"
    return Account(text, (f"{name}: {problem}; a start in {first.year} keeps the weekdays",))


def _rows_of_run(walls: list[datetime], name: str, clock: Clock) -> tuple[Array, Indices]:
    """The bounds of stretches that cover the run, and the row for each: that of its date and wall time.

    A date that the rows lack takes the same day of their year.
    """
    spacing_s = float(np.median([(b - a).total_seconds() for a, b in pairwise(walls)]))
    if not 1 <= spacing_s <= 3600:
        raise ValueError(f"{name} need rows in the order of time, at most an hour apart; {_WITHOUT}")
    rows_at: dict[datetime, list[int]] = {}
    for row, wall in enumerate(walls):
        rows_at.setdefault(wall, []).append(row)
    days = {(wall.month, wall.day): wall.date() for wall in reversed(walls)}
    if (2, 28) in days:
        days.setdefault((2, 29), days[2, 28])
    late_s = (clock.moment(0).replace(tzinfo=None) - walls[0]).total_seconds() % spacing_s
    bounds_s, rows = np.arange(-late_s, clock.end_s + spacing_s, spacing_s), []
    for at_s in bounds_s[:-1].tolist():
        moment = clock.moment(at_s)
        wall = moment.replace(tzinfo=None)
        if wall not in rows_at and (day := days.get((wall.month, wall.day))):
            wall = datetime.combine(day, wall.time())
        # The hour that the clocks skipped in their year is taken from the hour before it.
        is_skipped = wall.hour == 2 and wall + timedelta(hours=1) in rows_at
        if not (found := rows_at.get(wall) or (is_skipped and rows_at.get(wall - timedelta(hours=1)))):
            raise ValueError(
                f"{name} have no row for {moment:%d %B, %H:%M}; choose another start, or {_WITHOUT}"
            )
        rows.append(found[-1 if moment.fold else 0])
    return bounds_s, np.array(rows)
