"""One rate of the US Utility Rate Database (URDB), with the fields of versions 3 to 8 of OpenEI's API."""

import re
from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import Field, StrictBool, ValidationError

from ....core.errors import InputError, suggest
from ....core.record import Count, NonNegative, Number, Record
from .json_records import parse_json

DESCRIPTIVE = frozenset(
    """
    label uri name utility eia eiaid sector servicetype country description source sourceparent approved
    is_default isdefault startdate enddate latest_update revisions supercedes supersedes
    basicinformationcomments energycomments demandcomments energytoulabels demandtoulabels
    peakkwcapacitymin peakkwcapacitymax peakkwcapacityhistory demandunits
    peakkwhusagemin peakkwhusagemax peakkwhusagehistory
    voltageminimum voltagemaximum voltagecategory phasewiring
    energyattrs demandattrs fixedattrs fixedchargeeaaddl coincidentrateunit coincidentrateschedule
    """.split()  # noqa: SIM905
)
"""Fields that change nothing on the bill of one meter, or only together with one that is refused."""
UNSUPPORTED = {
    "coincidentratestructure": "a charge on the import at the time of the utility's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
}
_ABOUT_MONEY = "charge|rate|struct|ratchet|lookback|adj|demand|tax|fee|price|cost|percent|credit|sched"

Twelve = Field(min_length=12, max_length=12)
Schedule = Annotated[list[Annotated[list[Count], Field(min_length=24, max_length=24)]], Twelve]
"""The number of the period, by month and hour."""
PerTime = Literal["$/day", "$/month", "$/year"]


class Tier(Record):
    """A price, which holds up to `max`."""

    rate: Number = 0.0
    adj: Number = 0.0
    max: NonNegative | None = None
    unit: str | None = None
    sell: Number | None = None


Structure = list[Annotated[list[Tier], Field(min_length=1)]]
"""The tiers of each period."""


class Rate(Record):
    """The fields that make up a bill."""

    energyratestructure: Structure = []  # noqa: RUF012
    energyweekdayschedule: Schedule | None = None
    energyweekendschedule: Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[Number], Twelve] | None = None
    demandratestructure: Structure = []  # noqa: RUF012
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    demandrateunit: str = "kW"
    flatdemandstructure: Structure = []  # noqa: RUF012
    flatdemandmonths: Annotated[list[Count], Twelve] | None = None
    flatdemandunit: str = "kW"
    demandwindow: NonNegative = 0.0
    lookbackpercent: Annotated[NonNegative, Field(le=100)] = 0.0
    lookbackrange: Annotated[Count, Field(le=120)] = 0
    lookbackmonths: Annotated[list[bool], Twelve] | None = None
    demandratchetpercentage: Annotated[list[Annotated[NonNegative, Field(le=100)]], Twelve] | None = None
    fixedchargefirstmeter: Number | None = None
    fixedchargeunits: PerTime = "$/month"
    fixedmonthlycharge: Number | None = None
    mincharge: NonNegative | None = None
    minchargeunits: PerTime = "$/month"
    minmonthlycharge: NonNegative | None = None
    annualmincharge: NonNegative | None = None
    dgrules: str | None = None
    usenetmetering: StrictBool | None = None


def record_of(text: str, name: str, label: str | None) -> dict[str, object]:
    """The one rate in a file, bare or among the `items` of the API's answer, without its empty fields."""
    content = parse_json(text, name)
    if isinstance(content, dict) and "error" in content:
        raise InputError(f"{name}: this is an error message from the database: {content['error']!s:.200}")
    content = content.get("items", content) if isinstance(content, dict) else content
    records = [
        each for each in (content if isinstance(content, list) else [content]) if isinstance(each, dict)
    ]
    labels = [str(record.get("label")) for record in records]
    if label is not None and label not in labels:
        raise InputError(f"{name}: no rate has the label {label!r}; {suggest(label, labels)}")
    if label is None and len(records) != 1:
        choice = f"; choose one with the key label: {suggest('', labels)}" if records else ""
        raise InputError(f"{name}: expected one rate, found {len(records)}{choice}")
    record = _filled(records[0 if label is None else labels.index(label)])
    assert isinstance(record, dict)
    if "energyRateStrux" in record:
        raise InputError(f"{name}: this is the form of the bulk download; get the rate from the API instead")
    if not {"energyratestructure", "demandratestructure", "flatdemandstructure"} & record.keys():
        raise InputError(
            f"{name}: expected a rate of the US Utility Rate Database, with an energyratestructure; "
            "its API gives that with detail=full"
        )
    return record


def _filled(value: object, depth: int = 0) -> object:
    if isinstance(value, dict) and depth < 4:
        return {key: _filled(own, depth + 1) for key, own in value.items() if own not in (None, "", [])}
    return [_filled(own, depth + 1) for own in value] if isinstance(value, list) and depth < 4 else value


def _counts(value: object) -> bool:
    """Whether there is a digit in it other than zero, leaving aside the bounds of tiers."""
    return bool(re.search("[1-9]", re.sub(r"'max': [^,}]*", "", str(value))))


def parsed(record: dict[str, object], name: str, ignored: Collection[str]) -> tuple[Rate, list[str]]:
    """The rate, and the names of its unknown fields. One that may change the bill is refused."""
    for field in set(ignored) - record.keys():
        raise InputError(f"{name}: there is no field {field!r} to ignore; {suggest(field, record)}")
    kinds = [field.removesuffix("ratestructure") for field in ignored if field.endswith("ratestructure")]
    ignored = {*ignored, *(f"{kind}{days}schedule" for kind in kinds for days in ("weekday", "weekend"))}
    record = {field: value for field, value in record.items() if field not in ignored}
    others = [field for field in record if field not in DESCRIPTIVE and field not in Rate.model_fields]
    for field in others:
        if re.search(_ABOUT_MONEY, field.lower()) and _counts(record[field]):
            raise unsupported(
                name, field, UNSUPPORTED.get(field, "this unknown field, which may change the bill,")
            )
    try:
        rate = Rate.model_validate({key: value for key, value in record.items() if key in Rate.model_fields})
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(f"{name}: {'.'.join(map(str, error['loc']))}: {error['msg']}") from None
    return rate, [field for field in others if field not in UNSUPPORTED]


def unsupported(name: str, field: str, what: str) -> InputError:
    """The error for a field that a bill cannot follow."""
    way_out = "" if field == "energyratestructure" else f"; to bill without it, add ignore: [{field}]"
    return InputError(f"{name}: {field}: {what} is not supported{way_out}")
