"""The results of one run, as users hold them: its files, sums over them, and figures."""

import pandas as pd

from ..core.errors import InputError
from .accounting.groups import By, group_power_kw, group_totals
from .accounting.run_files import FORMAT, RunFiles
from .glance import as_html, first_of, site_facts
from .report.layout.wording import money, number
from .report.run.plots import Plots

__all__ = ["FORMAT", "Results"]


class Results(RunFiles):
    """A run's files: its scenario, its tables and its summary. Each is read when it is first asked for."""

    @property
    def plot(self) -> Plots:
        """The report's charts as Plotly figures, such as `plot.power()`."""
        return Plots(self)

    def totals(self, by: By) -> pd.DataFrame:
        """Energy, peaks, costs, penalties and shortfalls over the run, with a row for each kind or house."""
        return group_totals(self, by)

    def power_kw(self, by: By) -> pd.DataFrame:
        """The electric power drawn in each step, with a column for each kind or house."""
        return group_power_kw(self, by)

    def __repr__(self) -> str:
        """One line, since it also stands in the cells of a study's table."""
        try:
            facts = self._outcome()
        except InputError as error:
            return f"<Results: {error}>"
        return f"<Results: {', '.join(f'{name} {text}' for name, text in facts.items())}>"

    def _repr_html_(self) -> str:
        try:
            facts, summary = site_facts(self.site) | self._outcome(), self.summary
        except InputError as error:
            return as_html("Results", {"fault": str(error)})
        facts["grid"] = f"{number(summary['import_kwh'])} kWh in, {number(summary['export_kwh'])} kWh out"
        facts |= first_of("findings", summary["audit"]["findings"] if summary["audit"] else ())
        facts |= first_of("warnings", summary["warnings"])
        return as_html("Results", facts | ({"folder": str(self.folder)} if self.folder.is_dir() else {}))

    def _outcome(self) -> dict[str, str]:
        summary = self.summary
        cost, penalty, audit = summary["cost"], summary["penalty"], summary["audit"]
        return {
            **({} if summary["complete"] else {"stopped": f"after {summary['steps']:,} steps"}),
            "cost": money(cost, penalty),
            "penalty": money(penalty, cost),
            "audit": "not made" if audit is None else "passed" if audit["passed"] else "FAILED",
        }
