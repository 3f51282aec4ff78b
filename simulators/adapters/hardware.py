"""What the adapters for Modbus, MQTT and plain messages share: devices, and a session for each connection."""

from typing import Any

from mosaik_api_v3.types import CreateResult, ModelDescription

from ...core.errors import InputError
from ...core.links import Json
from ...core.simulator import Awaiting, describe
from ...models.common.weather import QUANTITIES
from ...models.components.component import Component
from ...models.external.channels import SignalValues
from ...models.external.replaceable import Replaceable, SiteWeather
from ...models.external.reports import Report
from ...models.external.sharing import clashes, connections
from ...models.grid.connection import METER, METER_KEYS, Grid
from ..base import Entity, Stepper
from .adapter import Adapter, Counterpart
from .devices.contact import Contact
from .devices.session import Session
from .devices.watchdog import Watchdog
from .extras import require
from .instruments import Meter, Station
from .shadow import Shadow


class DeviceEnd:
    """The `Counterpart` for one device. It gets its `session` once all that may share it are known."""

    def __init__(self, contact: Contact, step_s: float) -> None:
        self.contact = contact
        self.session: Session | None = None
        self._step_s, self._longest_s = step_s, 0.0

    async def open(self) -> Report:
        """Make first contact."""
        assert self.session
        return await self.session.open(self.contact.name)

    async def exchange(self, step: int, orders: SignalValues, left_s: float | None) -> Report:
        """With no pacer, the World is taken to run in real time or faster."""
        assert self.session
        self._longest_s = self._step_s if left_s is None else max(self._longest_s, left_s)
        return await self.session.exchange(self.contact.name, step, orders, left_s or 0.0, self._longest_s)

    def release(self) -> None:
        """Begin to send the safe set-points."""
        if self.session:
            self.session.release()

    def close(self) -> None:
        """Wait until they have been sent. The first of a connection's components speaks for all."""
        if self.session:
            self.session.close()


class HardwareAdapter(Adapter):
    """Beside the model of every kind it has `Meter`, and `Weather` with the keys of `weather`."""

    def __init__(self) -> None:
        super().__init__()
        self._ends: dict[str, DeviceEnd] = {}
        self._watchdog = Watchdog()

    def models(self) -> dict[str, ModelDescription]:
        """Those of the components, and of the two instruments."""
        return super().models() | {
            "Meter": describe(METER_KEYS, ["left_s", "metered"]),
            "Weather": describe(SiteWeather.keys(), ["left_s", *QUANTITIES, "state"], outbox=["rows"]),
        }

    def create(self, num: int, model: str, **params: Any) -> list[CreateResult]:
        """Entities of the kind or of the instrument that `model` names."""
        if model in ("Meter", "Weather"):
            return Stepper.create(self, num, model, **params | {"type": model})
        return super().create(num, model, **params)

    def entity(self, name: str, params: Json) -> Entity:
        """An instrument, or a component's stand-in."""
        own = {key: value for key, value in params.items() if key != "type"}
        if params["type"] == "Meter":
            grid = Grid.parse(own | {"buy_per_kwh": 0}, self.context)
            return self.add(Meter(name, self._end(name, self.checked(name, grid), {})))
        if params["type"] == "Weather":
            weather = self.checked(name, SiteWeather.parse(own, self.context))
            return self.add(Station(name, self._end(name, weather, {}), weather, self.clock))
        return super().entity(name, params)

    def counterpart(self, part: Component, shadow: Shadow) -> Counterpart:
        """The component's device."""
        return self._end(part.name, part, shadow.safe())

    def _end(self, name: str, part: Replaceable, safe: SignalValues) -> DeviceEnd:
        device = part.device()
        assert device
        require(device)
        name = "grid" if name == METER else name
        self._ends[name] = DeviceEnd(Contact(name, device, part.signals(), safe), self.clock.step)
        return self._ends[name]

    def setup_done(self) -> Awaiting[None]:  # type: ignore[override]
        """Join the devices that share a connection, and make contact with all."""
        # A shared frame has the components first, then the meter, and then the weather.
        order = sorted(self._ends, key=lambda name: {"grid": 1, "weather": 2}.get(name, 0))
        devices = {name: self._ends[name].contact.device for name in order}
        for name, clash in clashes(devices):
            raise InputError(f"{name}: {clash}")
        for group in connections(devices):
            session = Session({name: self._ends[name].contact for name in group}, self._watchdog)
            for name in group:
                self._ends[name].session = session
        yield from super().setup_done()

    def finalize(self) -> None:
        """Leave every device safe, and then end the watchdog."""
        try:
            super().finalize()
        finally:
            self._watchdog.close()
