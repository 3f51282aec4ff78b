"""A stationary battery: the store of electricity."""

from ...core.links import Json
from .storage import Storage
from .store import STORE_OUTPUTS, Store


class Battery(Store, Storage):
    """A battery behind an inverter."""

    setpoints = ("set_p_kw",)
    outputs = ("p_kw", *STORE_OUTPUTS)

    grid_forming: bool = True
    """Whether it can hold up an island."""

    def initial_state(self) -> Json:
        return super().initial_state() | {"p_kw": 0.0}
