"""The site as a whole: its balances, its connection and meter, and its islands."""

import numpy as np

from ...core.arrays import Array, Mask
from . import tariff
from .evidence import NOISE, RELATIVE, SETTLED_KW, Evidence, GridSupport


def check(run: Evidence, support: dict[str, GridSupport]) -> None:
    """Check the connection's limits, outages, costs and emissions, and the balance of each carrier."""
    grid = run.site.grid
    connected = grid.connected(run.site)[: run.steps]
    run.matches("grid", "connected", connected * 1.0, tolerance=0)
    p_kw = run.column("grid", "p_kw")
    low = -np.inf if grid.export_limit_kw is None else -grid.export_limit_kw
    high = np.inf if grid.import_limit_kw is None else grid.import_limit_kw
    limits = np.where(connected, low, 0.0), np.where(connected, high, 0.0)
    # A meter's reading stands even beyond a limit.
    metered = run.measured("grid", "p_kw") & connected
    run.within("grid", "p_kw", np.where(metered, np.clip(p_kw, *limits), p_kw), *limits, SETTLED_KW)

    drawn = {(name, "p_kw"): run.column(name, "p_kw") for name in run.having("p_kw")}
    if run.site.network:
        drawn |= {("grid", attr): run.column("grid", attr) for attr in ("own_kw", "losses_kw")}
    if grid.foreign:
        residual_kw = drawn["grid", "residual_kw"] = run.column("grid", "residual_kw")
        run.equal("grid", "residual_kw with no reading", residual_kw * ~metered, 0.0)
    _balance(run, "the electric balance in kW", [-p_kw, *drawn.values()], SETTLED_KW)
    for carrier in ("heat", "cooling"):
        flows = [run.column(name, f"{carrier}_kw") for name in run.having(f"{carrier}_kw")]
        _balance(run, f"the {carrier} balance in kW", flows, NOISE)

    dark = dark_steps(run, support)
    for (name, attr), kw in drawn.items():
        run.equal(name, f"{attr} in a dark island", kw * dark, 0.0)

    import_kwh, export_kwh = np.maximum(p_kw, 0) * run.hours, np.maximum(-p_kw, 0) * run.hours
    if grid.billing:
        tariff.check(run, grid.billing)
    else:
        run.matches("grid", "import_cost", import_kwh * run.column("prices", "buy_per_kwh"))
        run.matches("grid", "export_cost", -export_kwh * run.column("prices", "sell_per_kwh"))
    run.matches("grid", "co2_kg", import_kwh * grid.co2_kg_per_kwh.over(run.window))


def dark_steps(run: Evidence, support: dict[str, GridSupport]) -> Mask:
    """The islanded steps in which nothing could form the grid, or in which a network has no voltage."""
    dark = sum((own.forming_kw for own in support.values()), np.zeros(run.steps)) <= 0
    if run.site.network:
        dark |= np.isnan(run.column("grid", "v_min_pu"))
    return np.asarray(dark & ~run.site.grid.connected(run.site)[: run.steps])


def _balance(run: Evidence, what: str, terms: list[Array], tolerance: float) -> None:
    flows = np.reshape(terms, (-1, run.steps))
    run.equal("grid", what, flows.sum(axis=0), 0.0, tolerance + RELATIVE * np.abs(flows).sum(axis=0))
