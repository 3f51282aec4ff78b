"""Reading a small file as a scenario would."""

from mosaik_microgrid.core.clock import Clock
from mosaik_microgrid.scenarios.readers.files import DataFiles


class Reader:
    """Writes a text and reads it. `doubts` and `lines` are those of the last reading."""

    def __init__(self, folder):
        self.file = folder / "d.csv"

    def _read(self, method, content, *args, start="2025-07-14", duration="1h", step="15min", **keys):
        self.file.write_bytes(content if isinstance(content, bytes) else content.encode())
        zone = keys.pop("zone", "Europe/Berlin")
        files = DataFiles(Clock(start=start, timezone=zone, duration=duration, step=step))
        found = getattr(files, method)({"file": str(self.file), **keys}, *args)
        self.doubts, self.lines = " | ".join(files.understood.doubts), files.understood.lines
        return found

    def __call__(self, content, wanted="kW", **keys):
        return self._read("series", content, wanted, **keys).round(9).tolist()

    def weather(self, content, **keys):
        found = self._read("weather", content, **{"step": "1h", "duration": "2h", **keys})
        return {
            key: value.round(6).tolist() if hasattr(value, "round") else value for key, value in found.items()
        }

    def visits(self, content, **keys):
        """The hours of arrival and departure, and the kWh."""
        found = self._read("visits", content, **{"duration": "1d", "max_kw": 11, **keys})
        columns = found["arrival_s"], found["departure_s"], found["capacity_kwh"]
        return [(round(a / 3600, 6), round(b / 3600, 6), kwh) for a, b, kwh in zip(*columns, strict=True)]


def quarters(header, *cells, first=0, day="2025-07-14", title=""):
    """A row for each quarter of an hour, from the `first` of a day."""
    rows = (f"{day} {n // 4:02}:{n % 4 * 15:02};{cell}" for n, cell in enumerate(cells, first))
    return title + "\n".join([header, *rows]) + "\n"
