"""A rate of the US Utility Rate Database, turned into the keys of `grid.tariff`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Annotated

from ...core.context import Keys
from ...core.errors import InputError
from ...core.record import Record
from ...models.tariff.timetable import OneOrMore
from .formats.urdb import Rate, Schedule, Structure, Tier, parsed, record_of, unsupported
from .parsing.options import Name
from .parsing.text import shown
from .understanding import Account, Understanding

EXPORT_RULES = {
    "net metering": "net_metering",
    "net billing instantaneous": "net_billing",
    "net billing hourly": "hourly_net_billing",
}
REPLACED_WHOLE = ("energy", "demand", "fees")
THRESHOLDS = {"kwh": "above_kwh", "kwh daily": "above_kwh_per_day"}


class RateFile(Record):
    """The keys beside a rate's `file` that are not those of a tariff."""

    file: str
    member: Name | None = None
    label: Name | None = None
    """Chooses one of several rates."""
    ignore: Annotated[tuple[str, ...], OneOrMore] = ()
    """Fields to leave out of the bill."""


def read_rate(text: str, options: RateFile, given: Keys, understood: Understanding) -> Keys:
    """The keys of its tariff. Those that are `given` beside the file replace them."""
    name = shown(options.file)
    record = record_of(text, name, options.label)
    rate, unknown = parsed(record, name, options.ignore)
    reader = _Reader(rate, name)
    exports = given.get("exports") or reader.exports()
    demand = reader.flat_demand() | reader.timed_demand()
    keys: dict[str, object] = {
        "energy": reader.energy(exports) if "energy" not in given else {},
        "fees": reader.fuel_adjustments(),
        "demand": demand,
        "demand_window": f"{rate.demandwindow:f}min" if rate.demandwindow else None,
        "ratchet": reader.ratchet() if "ratchet" not in given else None,
        **reader.fixed_and_minimum(),
        "exports": exports,
    }
    keys = {key: value for key, value in keys.items() if value}
    notes = [field for field in record if field.endswith("attrs")]
    facts = [
        f"{name}: " + " of ".join(f"{record.get(key, f'no {key}')!s:.100}" for key in ("name", "utility")),
        "it gives " + (", ".join(key for key in keys if key not in given) or "nothing that is not replaced"),
        *([f"its demand charges are {', '.join(demand)}"] if demand and "demand" not in given else []),
        *([f"the free text in {', '.join(notes)} is not on the bill"] if notes else []),
    ]
    doubts = [
        *reader.doubts,
        *(
            f"the key {key} beside file replaces all of the rate's own"
            for key in REPLACED_WHOLE
            if key in given and (key != "fees" or key in keys)
        ),
        *(f"{field} is unknown, and is taken to leave the bill alone" for field in unknown),
    ]
    understood.add(Account("; ".join(facts), tuple(f"{name}: {doubt}" for doubt in doubts)))
    return keys | dict(given)


class _Reader:
    """Periods are numbered from 1, as the database's web pages and SAM show them."""

    def __init__(self, rate: Rate, name: str) -> None:
        self._rate, self._name = rate, name
        self.doubts = [
            f"{field}: period {n} has a tier with no rate, which is taken as 0"
            for field in ("energyratestructure", "demandratestructure", "flatdemandstructure")
            for n, tiers in enumerate(getattr(rate, field), start=1)
            if any("rate" not in tier.model_fields_set for tier in tiers)
        ]

    def _fault(self, field: str, message: str) -> InputError:
        return InputError(f"{self._name}: {field}: {message}")

    def exports(self) -> str | None:
        rate = self._rate
        if rate.dgrules is None:
            return {True: "net_metering", False: "net_billing", None: None}[rate.usenetmetering]
        if rate.dgrules.lower() not in EXPORT_RULES:
            raise unsupported(self._name, "dgrules", repr(rate.dgrules))
        return EXPORT_RULES[rate.dgrules.lower()]

    def _times(self, kind: str, periods: Structure) -> dict[int, list[Keys]]:
        """The `when` of each period that is ever in force."""
        months: dict[tuple[int, str, tuple[str, ...]], list[int]] = defaultdict(list)
        for days in ("weekday", "weekend"):
            schedule: Schedule | None = getattr(self._rate, field := f"{kind}{days}schedule")
            if not periods:
                if any(map(any, schedule or ())):
                    raise self._fault(field, f"it names several periods, but there is no {kind}ratestructure")
                continue
            if schedule is None and len(periods) > 1:
                raise self._fault(
                    field, f"{kind}ratestructure has several periods, so this field is required"
                )
            for month, hours in enumerate(schedule or [[0] * 24] * 12, start=1):
                for period in sorted(set(hours)):
                    self._check_period(field, period, periods)
                    months[period, f"{days}s", tuple(_ranges(hours, period))].append(month)
        times: dict[int, list[Keys]] = defaultdict(list)
        for (period, days, ranges), own in months.items():
            times[period].append({"months": own, "days": days, "hours": list(ranges)})
        return dict(sorted(times.items()))

    def _check_period(self, field: str, period: int, periods: Structure) -> None:
        if period >= len(periods):
            raise self._fault(field, f"it names period {period}, but there are only 0 to {len(periods) - 1}")

    def _later_tiers(self, field: str, tiers: list[Tier]) -> Iterator[tuple[Tier, float]]:
        """The tier at whose `max` each begins, and its price. The last has no end, whatever its `max`."""
        for below, tier in pairwise(tiers):
            if not below.max:
                raise self._fault(field, "each tier but the last needs a max")
            yield below, tier.rate + tier.adj

    def energy(self, exports: object) -> Keys:
        field, periods, rates = "energyratestructure", self._rate.energyratestructure, {}
        for period, when in self._times("energy", periods).items():
            own, tiers = periods[period], []
            for below, per_kwh in self._later_tiers(field, own):
                if (unit := (below.unit or own[0].unit or "kWh").strip().lower()) not in THRESHOLDS:
                    raise unsupported(self._name, field, f"a tier in {below.unit or own[0].unit}")
                tiers.append({THRESHOLDS[unit]: below.max, "per_kwh": per_kwh})
            keys = {"per_kwh": own[0].rate + own[0].adj, "when": when, "tiers": tiers}
            rates[f"period {period + 1}"] = keys | {"sell_per_kwh": self._sell_per_kwh(own, exports)}
        return rates

    def _sell_per_kwh(self, tiers: list[Tier], exports: object) -> float | None:
        if not any(tier.sell for tier in tiers) or exports == "unpaid":
            return None
        if exports == "net_metering":
            self.doubts.append(
                "net metering leaves its sell prices unused; for them, set exports: net_billing"
            )
            return None
        if len({tier.sell for tier in tiers}) > 1:
            raise unsupported(self._name, "energyratestructure", "a sell price that differs between tiers")
        return tiers[0].sell

    def fuel_adjustments(self) -> Keys:
        by_month = enumerate(self._rate.fueladjustmentsmonthly or (), start=1)
        return {f"fuel {n}": {"per_kwh": price, "when": {"months": n}} for n, price in by_month if price}

    def _demand(self, field: str, unit_field: str, tiers: list[Tier], when: object) -> Keys | None:
        if not any(tier.rate + tier.adj for tier in tiers):
            return None
        for where, unit in [(unit_field, getattr(self._rate, unit_field)), *((field, t.unit) for t in tiers)]:
            if unit and unit.strip().lower() != "kw":
                raise unsupported(self._name, where, f"a demand charge in {unit}")
        if min(tier.rate + tier.adj for tier in tiers) < 0:
            raise unsupported(self._name, field, "a demand charge below zero")
        later = [{"above_kw": below.max, "per_kw": price} for below, price in self._later_tiers(field, tiers)]
        return {"per_kw": tiers[0].rate + tiers[0].adj, "tiers": later, "when": when}

    def timed_demand(self) -> dict[str, Keys]:
        periods = self._rate.demandratestructure
        charges = {
            f"period {n + 1}": self._demand("demandratestructure", "demandrateunit", periods[n], when)
            for n, when in self._times("demand", periods).items()
        }
        return {name: charge for name, charge in charges.items() if charge}

    def flat_demand(self) -> dict[str, Keys]:
        periods, by_month, charges = self._rate.flatdemandstructure, self._rate.flatdemandmonths, {}
        if by_month is None and len(periods) > 1:
            raise self._fault(
                "flatdemandmonths", "flatdemandstructure has several periods, so this is required"
            )
        by_month = by_month or [0] * 12
        for period in sorted(set(by_month)) if periods else ():
            self._check_period("flatdemandmonths", period, periods)
            when = {"months": [month for month, own in enumerate(by_month, start=1) if own == period]}
            if charge := self._demand("flatdemandstructure", "flatdemandunit", periods[period], when):
                charges["flat" if len(set(by_month)) == 1 else f"flat {period + 1}"] = charge
        return charges

    def ratchet(self) -> Keys | None:
        rate, field = self._rate, "lookbackpercent"
        share, monthly = _share(rate.lookbackpercent), set(map(_share, rate.demandratchetpercentage or [0.0]))
        if monthly - {0.0} and monthly != {share}:
            field = "demandratchetpercentage"
            if len(monthly) > 1 or share:
                raise unsupported(self._name, field, "a ratchet with more than one percentage")
            share = monthly.pop()
        if not share:
            return None
        if not self.flat_demand():
            raise unsupported(self._name, field, "a ratchet with no flat demand charge")
        months = [month for month, counts in enumerate(rate.lookbackmonths or (), start=1) if counts]
        if not (rate.lookbackrange or months):
            self.doubts.append(f"{field} is taken to look back 11 months; the key ratchet can say otherwise")
        return {"share": share, "lookback_months": rate.lookbackrange or 11, "months": months or None}

    def fixed_and_minimum(self) -> Keys:
        rate = self._rate
        older = {
            "standing_per_month": rate.fixedmonthlycharge if not rate.fixedchargefirstmeter else None,
            "minimum_per_month": rate.minmonthlycharge,
            "minimum_per_year": rate.annualmincharge,
        }
        newer = {
            f"standing_per_{rate.fixedchargeunits[2:]}": rate.fixedchargefirstmeter,
            f"minimum_per_{rate.minchargeunits[2:]}": rate.mincharge,
        }
        return older | {key: amount for key, amount in newer.items() if amount}


def _share(given: float) -> float:
    """The database holds 80% both as 0.8 and as 80."""
    return given / 100 if given > 1 else given


def _ranges(hours: Sequence[int], period: int) -> Iterator[str]:
    for own, run in groupby(range(24), key=hours.__getitem__):
        if own == period:
            first, *others = run
            yield f"{first:02}:00-{first + len(others) + 1:02}:00"
