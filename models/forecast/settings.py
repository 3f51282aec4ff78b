"""How good the forecasts are: the day-ahead one for the schedule, and the short-term one for the MPC."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal

from pydantic import (
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    WrapValidator,
    field_validator,
    model_validator,
)

from ...core.clock import DAY_S, HOUR_S, Clock, Duration, TimeOfDay
from ...core.context import Keys, context_of
from ...core.record import NonNegative, Record, Share, located
from ...core.series import NetPowerSeries, PowerSeries, Series
from ..common.weather import Weather
from ..ev.parking import parse_visits
from ..ev.visits import Visits

PERSISTENCE = "persistence"
LEADS = ("day_ahead", "short_term")
_POWER: TypeAdapter[Series] = TypeAdapter(PowerSeries)
_NET_POWER: TypeAdapter[Series] = TypeAdapter(NetPowerSeries)


GivenSeries = dict[str, dict[str, Series | Visits]]
"""By a component's name and then by one of its keys."""


def _size_or_word(size: type[float]) -> tuple[WrapValidator, PlainSerializer]:
    adapter = TypeAdapter(size)

    def validate(value: object, handler: object) -> object:
        try:
            return (
                value if value == PERSISTENCE else adapter.validate_python(0 if value == "perfect" else value)
            )
        except ValueError:
            raise ValueError(
                f"expected perfect, persistence or the size of an error, got {value!r}"
            ) from None

    def dump(value: float | str) -> object:
        return value if isinstance(value, str) else adapter.dump_python(value)

    return WrapValidator(validate), PlainSerializer(dump)


Word = Literal["perfect", "persistence"]
Relative = Annotated[Share | Word, *_size_or_word(Share)]
Kelvin = Annotated[NonNegative | Word, *_size_or_word(NonNegative)]
Lateness = Annotated[Duration | Word, *_size_or_word(Duration)]


def _parts(parts: object, info: ValidationInfo) -> GivenSeries:
    if not isinstance(parts, dict) or not all(isinstance(fields, dict) for fields in parts.values()):
        raise ValueError("expected series by component and key, as in {house: {p_kw: {file: ...}}}")
    context = context_of(info)
    parsed: GivenSeries = {str(name): {} for name in parts}
    for name, fields in parts.items():
        for key, spec in fields.items():
            with located(name, key):
                is_visits = key == "visits"
                value = (
                    parse_visits(spec, context, {"name": str(name)})
                    if is_visits
                    else (_NET_POWER if key == "p_kw" else _POWER).validate_python(spec, context=context)
                )
            parsed[str(name)][key] = value
    return parsed


def _dump_parts(parts: GivenSeries) -> Keys:
    return {name: {key: value.dump() for key, value in fields.items()} for name, fields in parts.items()}


class Given(Record):
    """Series in the shape of the scenario's own."""

    weather: Weather = Weather()
    """A weather file, or some of the quantities."""
    components: Annotated[GivenSeries, PlainValidator(_parts), PlainSerializer(_dump_parts)] = {}  # noqa: RUF012
    """By a component's name, some of its keys that are forecast, such as `p_kw`, `available_kw`, `visits`."""


class Accuracy(Given):
    """Sizes are standard deviations far ahead. `weather` and `components` give the forecast itself."""

    load: Relative = 0.0
    """Relative error of loads, of heat demand and of a building's `load_kw`."""
    sun: Relative = 0.0
    """Relative error of irradiance, and of a PV array's `available_kw`."""
    wind: Relative = 0.0
    """Relative error of the wind speed, and of a turbine's `available_kw`."""
    temp_air_k: Kelvin = 0.0
    """Error of the outside temperature."""
    arrival: Lateness = 0.0
    """Error of the time of each visit, which is known once the car is plugged in."""
    soc_arrival: Share = 0.0
    """Error of each car's charge on arrival."""
    unannounced: Share = 0.0
    """Share of the cars that are not expected until they are plugged in."""
    leave_early: Share = 0.0
    """Share of the cars that leave earlier than their drivers say."""
    early_by: Duration = HOUR_S
    """How much earlier, on average."""

    @property
    def perfect(self) -> bool:
        """Whether this forecast is just what will happen."""
        sizes = (getattr(self, key) for key in Accuracy.model_fields.keys() - {"weather", "early_by"})
        return not any(sizes) and not self.weather.quantities()


class PriceForecast(Record):
    """Prices that are published a day ahead, as on a spot market. Until then controllers have a forecast."""

    published: TimeOfDay
    """Time of day from which tomorrow's prices are known, such as 13:00."""
    error: Relative = "persistence"
    """Relative error of the later prices. By default they are expected to repeat the last known day."""


class Forecast(Accuracy):
    """`forecast: perfect` switches all error off. Keys at this level hold for both forecasts."""

    day_ahead: Accuracy = Accuracy()
    """What differs for the forecast on which each horizon is planned, or `perfect`."""
    short_term: Accuracy = Accuracy()
    """What differs for the forecast that is renewed in each step, or `perfect`."""
    prices: PriceForecast | None = None
    """When prices become known. By default all are known from the start."""
    correlation: Duration = 4 * HOUR_S
    """Time over which an error fades to 1/e."""
    yesterday: Annotated[Given | None, PlainSerializer(lambda given: given and given.dump())] = None
    """The 24 hours before the run, for `persistence`. By default the scenario's own series, read for them."""

    @model_validator(mode="before")
    @classmethod
    def _for_both(cls, values: object) -> object:
        if not isinstance(values, dict):
            return values
        shared = {key: value for key, value in values.items() if key in Accuracy.model_fields}
        Accuracy.model_validate(
            {key: value for key, value in shared.items() if key not in Given.model_fields}
        )
        leads = {lead: values.get(lead, {}) for lead in LEADS}
        return values | {
            lead: {} if own == "perfect" else shared | own if isinstance(own, dict) else own
            for lead, own in leads.items()
        }

    @field_validator("yesterday", mode="plain")
    @classmethod
    def _on_its_own_clock(cls, values: object, info: ValidationInfo) -> Given | None:
        if values is None:
            return None
        context = context_of(info)
        return Given.parse(values, context.on(day_before(context.clock)))


def day_before(clock: Clock) -> Clock:
    """The clock of the 24 hours before a run."""
    if DAY_S % clock.step:
        raise ValueError("persistence needs a step that divides 24 hours")
    start = clock.moment(-DAY_S).isoformat()
    return Clock.model_validate(
        {"start": start, "timezone": clock.timezone, "duration": "24h", "step": f"{clock.step}s"}
    )


def persisting(values: Keys) -> Iterator[str]:
    """The quantities that a scenario's `forecast`, as it was written, forecasts by persistence."""
    for level in (values, *(values.get(lead) for lead in LEADS)):
        if isinstance(level, Mapping):
            yield from (key for key, size in level.items() if size == PERSISTENCE)
