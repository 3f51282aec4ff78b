"""What a tariff leaves open, or cannot measure, on this site."""

from collections.abc import Iterator

from ...core.context import Context, Keys
from ...models.components.load import Load
from ...models.components.renewable import Renewable
from ...models.grid.connection import Grid
from ...models.site import Site
from ..readers.yaml_file import entry_of, has
from .consistency import Finding

ASSUMED = (
    "the rate does not say how exports count, so net metering is assumed, as SAM does; "
    "set exports to net_metering, net_billing or unpaid"
)


def with_export_rule(site: Site, written: Keys) -> tuple[Site, list[Finding]]:
    """A rate from a file that is silent on exports has net metering, if the site has PV or wind."""
    grid, from_file = site.grid, has(entry_of(written.get("grid"), "tariff"), "file")
    if not (grid.tariff and from_file) or grid.tariff.exports or grid.export_price_key or grid.buy_per_kwh:
        return site, []
    generates = any(
        isinstance(part, Renewable) or (isinstance(part, Load) and part.p_kw.values.min() < 0)
        for part in site.components.values()
    )
    if not (generates or (site.network and site.network.own_kw(site.whole)[1].any())):
        return site, []
    values = grid.dump()
    values["tariff"]["exports"] = "net_metering"
    try:
        metered = Grid.parse(values, Context(site, site.seed))
    except ValueError:
        return site, [(("grid", "tariff"), "the rate does not say how exports count, so they earn nothing")]
    return site.model_copy(update={"grid": metered}), [(("grid", "tariff"), ASSUMED)]


def warnings(site: Site) -> Iterator[Finding]:
    """What can be billed, but probably not as the utility would."""
    if not (tariff := site.grid.tariff) or not (billing := site.grid.billing):
        return
    if tariff.demand and tariff.demand_window and tariff.demand_window < site.step:
        yield (
            ("grid", "tariff"),
            f"steps of {site.step / 60:g}min hide the peaks of its demand window of "
            f"{tariff.demand_window / 60:g}min, so the real demand charges can be higher",
        )
    if tariff.ratchet and not tariff.earlier_peaks_kw and billing.remembered_by(billing.months[0]):
        yield (
            ("grid", "tariff"),
            "its ratchet knows no peak from before the run; give those as earlier_peaks_kw",
        )
