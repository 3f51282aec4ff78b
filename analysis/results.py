"""The results of one run, read from its folder."""

from functools import cached_property
from typing import cast

from ..core.errors import InputError
from .accounting.groups import By, group_power_kw, group_totals
from .accounting.totals import totals
from .stored.recording import Recording
from .stored.summary_keys import Summary
from .stored.tables import Frame

FORMAT = 1


class Results(Recording):
    """A run's files: its scenario, its tables and its summary. Each is read when it is first asked for."""

    def __repr__(self) -> str:
        return f"Results.open({str(self.folder)!r})"

    @cached_property
    def summary(self) -> Summary:
        """The contents of `summary.json`. For a run that was killed, the figures come from its tables."""
        summary = self._json("summary.json")
        if summary.get("format") != FORMAT:
            raise InputError(
                f"{self.folder / 'summary.json'} has format {summary.get('format')!r}, "
                f"and this version reads format {FORMAT}; open it with the version that wrote it"
            )
        if summary.get("audit", {}) is None:
            summary = {**totals(self), **summary}
        return cast(Summary, summary)

    def totals(self, by: By) -> Frame:
        """Energy, peaks, costs, penalties and shortfalls over the run, with a row for each kind or house."""
        return group_totals(self, by)

    def power_kw(self, by: By) -> Frame:
        """The electric power drawn in each step, with a column for each kind or house."""
        return group_power_kw(self, by)
