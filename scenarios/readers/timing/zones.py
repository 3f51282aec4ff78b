"""The time zone of a column: where a file states it, and how a column in UTC and a local one fit together."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from ....core.arrays import Array
from ....core.clock import DAY_S, HOUR_S, Clock
from ..parsing.options import TableFile
from ..parsing.table import Table
from ..parsing.timestamps import fixed_zone, parse_zone, words, zone_in
from .wall_clock import Moments, unix_times

_LOCAL = re.compile(r"^(?:local|lokal|ortszeit|paikallis)")
_ZONE_TITLE = re.compile(r"time[\s_]?zone|zeitzone|tijdzone|tidszone?|fuseau|offset|\btz\b", re.IGNORECASE)
_SAYS_UTC = re.compile(
    r"(?:\bin|zone|\btimes?(?: are)?)\W+(?:utc|gmt)\b(?!\s*[-+]\d|\s*offset|/)", re.IGNORECASE
)
_NAMES_A_ZONE = re.compile(r"(?<![\d:] )(?<!\d \()(?<!not )\b(?:UTC|GMT)\b(?: offset)?[ :]*([-+]\d[\d:]*)?")
"""After a date or a time, as in `Exported at 10:00 UTC`, a zone is that moment's alone."""
ASSUMED = "the scenario's"


@dataclass(frozen=True)
class Zoned:
    """A column's times, with the zone of those that have no offset."""

    title: str
    moments: Moments
    zone: tzinfo
    source: str
    """What names that zone, in a few words."""
    doubts: tuple[str, ...] = ()

    @property
    def is_local(self) -> bool:
        """Whether its header calls it local time."""
        return _is_local(self.title)

    def __str__(self) -> str:
        return "with their own offsets" if self.source == "offsets" else f"in {self.zone} ({self.source})"


def _is_local(title: str) -> bool:
    return any(map(_LOCAL.search, words(title)))


def zoned(table: Table, title: str, column: int, moments: Moments, options: TableFile, clock: Clock) -> Zoned:
    """In the zone of the key, the format, the header, a column of zones, a title line or the scenario."""
    known = (moment for moment in moments if moment)
    if all(moment.tzinfo for moment in known) and any(moments):
        return Zoned(title, moments, UTC, "offsets")
    try:
        in_header = zone_in(title)
    except ValueError as error:
        if not options.timezone:
            raise table.error(f"{error}; add timezone: Europe/Berlin or the like") from None
        in_header = None
    if options.timezone:
        zone = parse_zone(options.timezone)
        if in_header is UTC and zone.utcoffset(datetime(2000, 7, 1)):
            problem = f"{title!r} is read in {zone}, although it says UTC; remove timezone if it is right"
            return Zoned(title, moments, zone, "key timezone", (str(table.error(problem)),))
        return Zoned(title, moments, zone, "key timezone")
    if table.conventions.zone:
        return Zoned(title, moments, table.conventions.zone, table.conventions.format)
    if in_header:
        return Zoned(title, moments, in_header, "header")
    return _by_column(table, title, column, moments) or _by_title(table, title, moments, clock)


def _by_column(table: Table, title: str, column: int, moments: Moments) -> Zoned | None:
    """From the nearest column such as `Time Zone`, first to the right."""
    others = [n for n, name in enumerate(table.header) if n != column and _ZONE_TITLE.search(name)]
    for other in sorted(others, key=lambda n: (n < column, abs(n - column))):
        cells, source = table.cells(other), f"column {table.header[other]!r}"
        if len(names := set(cells) - {""}) == 1:
            with suppress(ValueError):
                (name,) = names
                if " " not in name and (zone := zone_in(name) or fixed_zone(name)):
                    return Zoned(title, moments, zone, source)
        if names and all((zones := {name: fixed_zone(name) for name in names}).values()):
            own = [
                moment.replace(tzinfo=moment.tzinfo or zones[cell]) if moment and cell else None
                for moment, cell in zip(moments, cells, strict=True)
            ]
            return Zoned(title, own, UTC, "offsets")
    return None


def _by_title(table: Table, title: str, moments: Moments, clock: Clock) -> Zoned:
    """A line such as `All times in UTC` counts.

    Other names are only doubts, since `EST` and `(UTC+01:00) Berlin` may or may not have summer time.
    """
    lines = [] if _is_local(title) else [" ".join(cells) for cells in table.preamble]
    if any(_SAYS_UTC.search(line) and not re.search(r"(?i)\bnot\b", line) for line in lines):
        return Zoned(title, moments, UTC, "title line")
    lines += [
        cell for n, name in enumerate(table.header) if _ZONE_TITLE.search(name) for cell in table.sample(n)
    ]
    names = [found[1] or "UTC" for line in lines for found in _NAMES_A_ZONE.finditer(line)]
    ends = [clock.moment(at_s) for at_s in (0, clock.end_s)]
    for zone in filter(None, map(fixed_zone, [*re.findall(r"\b[A-Z]{3,4}\b", title), *names])):
        if any(at.utcoffset() != zone.utcoffset(None) for at in ends):
            problem = f"the file names {zone}, but its times are read in {clock.timezone}; add timezone"
            return Zoned(title, moments, clock.zone, ASSUMED, (str(table.error(problem)),))
    return Zoned(title, moments, clock.zone, ASSUMED)


def reconciled(table: Table, first: Zoned, other: Zoned, at_end: bool, clock: Clock) -> Zoned:
    """`first`, unless `other` is the same time on another clock, and tells the zone better."""
    first_s, other_s = (_as_if_utc(each.moments) for each in (first, other))
    ahead_s = other_s - first_s
    like_a_zone = (np.abs(ahead_s) <= 14 * HOUR_S) & (np.nan_to_num(ahead_s, nan=1) % 900 == 0)
    if 2 * like_a_zone.sum() < len(ahead_s) or 2 * len(np.unique(other_s)) < len(np.unique(first_s)):
        return first
    if other.source == ASSUMED == first.source:
        return _unlabelled(table, first, other, first_s, at_end, clock)
    if (first.zone, first.source, first.is_local) == (other.zone, other.source, other.is_local):
        return first
    trusted, local = (first, other) if _trust(first) >= _trust(other) else (other, first)
    if local.source == ASSUMED and not (local.is_local or zone_in(trusted.title)):
        return first
    stamps_s, local_s = (unix_times(each.moments, each.zone, at_end) for each in (trusted, local))
    near = np.flatnonzero(np.abs(stamps_s - clock.start_unix - clock.end_s / 2) <= clock.end_s / 2)
    rows = np.intersect1d(
        near if len(near) else np.arange(len(stamps_s)), np.flatnonzero(np.isfinite(ahead_s))
    )
    # A local time in the repeated hour may have been taken for the other of the two.
    wrong = [row for row in rows[stamps_s[rows] != local_s[rows]] if not _shows(local, row, stamps_s[row])]
    if not wrong:
        return trusted
    subjects = [set(words(each.title)) - {"utc", "gmt"} for each in (first, other)]
    if all(subjects) and not (subjects[0] & subjects[1] or first.is_local or other.is_local):
        return first  # another moment, such as that of publication
    problem = f"{first.title!r} and {other.title!r} are not the same time in {local.zone}"
    if local.source != ASSUMED or not _is_a_clock(stamps_s[rows], ahead_s[rows]):
        raise table.error(f"{problem}; remove the column that is wrong, or correct timezone", wrong[0])
    doubt = f"{problem}, and {trusted.title!r} is read; check the scenario's timezone"
    doubts = () if clock.timezone == "UTC" else (str(table.error(doubt, wrong[0])),)
    return replace(trusted, doubts=doubts)


def _trust(column: Zoned) -> int:
    return 2 if column.zone is UTC else column.source != ASSUMED


def _as_if_utc(moments: Moments) -> Array:
    return unix_times(moments, UTC)


def _shows(column: Zoned, row: int, unix_s: float) -> bool:
    return datetime.fromtimestamp(unix_s, column.zone).replace(tzinfo=None) == column.moments[row]


def _is_a_clock(stamps_s: Array, ahead_s: Array) -> bool:
    """Whether an offset changes only as summer time does: by an hour, and seldom."""
    order = np.argsort(stamps_s)
    steps_s = np.diff(ahead_s[order])
    at_s = stamps_s[order][1:][steps_s != 0]
    return bool(np.isin(steps_s, (-HOUR_S, 0, HOUR_S)).all() and (np.diff(at_s) > 28 * DAY_S).all())


def _unlabelled(
    table: Table, first: Zoned, other: Zoned, first_s: Array, at_end: bool, clock: Clock
) -> Zoned:
    """If the other column is the scenario's local time to this one's UTC, this one is in UTC."""
    local_s = unix_times(other.moments, clock.zone, at_end)
    if first.is_local or first.moments == other.moments:
        return first
    if 2 * np.sum(local_s == first_s) < len(first_s):
        if other.is_local and clock.zone.utcoffset(datetime(2000, 7, 1)) != timedelta(0):
            raise table.error(
                f"{first.title!r} differs from {other.title!r}, but not as UTC does from {clock.timezone}; "
                "name its zone, as in timezone: UTC"
            )
        return first
    # An hour ahead of UTC, the local time of an hourly row is also its end.
    is_next = _as_if_utc(other.moments)[:-1] == first_s[1:]
    if not other.is_local and 2 * is_next.sum() > len(is_next):
        problem = f"{other.title!r} is taken for the end of each row, but it may be the local time to "
        problem += f"{first.title!r} in UTC; add timezone: UTC or timezone: {clock.timezone}"
        return replace(first, doubts=(str(table.error(problem)),))
    problem = f"{first.title!r} is taken for UTC, since {other.title!r} fits as its local time; add timezone"
    doubts = () if other.is_local else (str(table.error(problem)),)
    return replace(first, zone=UTC, source=f"by the local time in {other.title!r}", doubts=doubts)
