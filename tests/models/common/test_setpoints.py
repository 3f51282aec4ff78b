"""The typed set-points, against those that the kinds declare."""

from mosaik_microgrid.models.common.setpoints import Setpoints
from mosaik_microgrid.models.grid.connection import GRID_SETPOINTS
from mosaik_microgrid.models.kinds import KINDS


def test_every_setpoint_has_a_type_and_no_other_does():
    declared = {*GRID_SETPOINTS, *(attr for kind in KINDS.values() for attr in kind.setpoints)}
    assert declared == set(Setpoints.__annotations__)
