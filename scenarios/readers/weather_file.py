"""A weather file as the keys of `Weather`."""

from collections.abc import Container

from ...core.clock import Clock
from .parsing.options import TimedFile
from .parsing.table import Table
from .parsing.time_columns import open_meteo_site, read_times
from .series_file import timed_means, unit_of
from .typical_year import TypicalYear, on_steps

# Each quantity with its unit, and what Open-Meteo calls it.
_COLUMNS = {
    "temp_air_c": ("degC", "temperature_2m"),
    "wind_m_per_s": ("m/s", "wind_speed_10m", "windspeed_10m"),
    "ghi_w_per_m2": ("W/m2", "shortwave_radiation", "shortwave_radiation_instant"),
    "dni_w_per_m2": ("W/m2", "direct_normal_irradiance", "direct_normal_irradiance_instant"),
    "dhi_w_per_m2": ("W/m2", "diffuse_radiation", "diffuse_radiation_instant"),
}


def typical_weather(
    year: TypicalYear, spec: TimedFile, given: Container[str], clock: Clock
) -> dict[str, object]:
    """The weather of a typical year, without the quantities that are `given` elsewhere."""
    if unused := sorted(spec.model_fields_set - {"file", "sheet"}):
        raise year.table.error(f"this format fixes its own times and numbers; remove {', '.join(unused)}")
    weather = on_steps(year, [quantity for quantity in year.columns if quantity not in given], clock)
    return {**weather, "latitude_deg": year.latitude_deg, "longitude_deg": year.longitude_deg}


def dated_weather(table: Table, spec: TimedFile, given: Container[str], clock: Clock) -> dict[str, object]:
    """The weather in a table with real dates, without the quantities that are `given` elsewhere."""
    titles = {q: [name for name in (q, *others) if table.named(name)] for q, (_, *others) in _COLUMNS.items()}
    if not any(titles.values()):
        raise table.error(
            f"expected an EPW, TMY3, PVGIS or Open-Meteo file, or any of the columns {', '.join(_COLUMNS)}; "
            "for other headers, give each quantity as {file, column}"
        )
    table.require_rows()
    times = read_times(table, spec, clock)
    weather: dict[str, object] = {}
    for quantity, names in titles.items():
        if names and quantity not in given:
            column = table.column(names[0])
            unit = unit_of(table, column, _COLUMNS[quantity][0])
            weather[quantity] = timed_means(table, column, unit, times, spec, clock)
    site = open_meteo_site(table)
    return weather | {
        f"{key}_deg": site[key].replace(",", ".") for key in ("latitude", "longitude") if key in site
    }
