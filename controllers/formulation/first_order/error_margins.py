"""How far forecast errors may move each voltage and loading, by the network's sensitivities at no load."""

from collections.abc import Mapping

import numpy as np

from ....core.arrays import Array
from ...planning.margins import deviations_kw
from ...planning.outlook import Outlook
from ..network_model import NetworkModel


def error_margins(model: NetworkModel, outlook: Outlook, node_of: Mapping[str, int]) -> Array:
    """By result of the model and step. Independent causes add in squares."""
    network, flow, count = outlook.site.network, model.ac_flow, len(outlook.window)
    if not network or not (causes := deviations_kw(outlook)):
        return np.zeros((model.size, count))
    own_squares, shared = np.zeros((model.powers, count)), []
    for cause in causes:
        if len(cause) == 1:
            ((name, kw),) = cause.items()
            own_squares[node_of[name]] += kw**2
        else:
            shared.append(np.zeros((model.powers, count)))
            np.add.at(shared[-1], [node_of[name] for name in cause], list(cause.values()))

    # At the lowest voltage that is allowed, a kW takes more current than at no load.
    no_load = flow.no_load_v[:, None]
    fall = flow.z.times((model.per_input.toarray() / no_load).conj()) / (flow.base_kva * network.v_min_pu)
    voltages = (fall * no_load.conj() / np.abs(no_load)).real[flow.buses]
    slopes = np.vstack([np.zeros(model.powers), voltages, np.abs(flow.relative_current @ fall)])
    return np.asarray(np.sqrt(slopes**2 @ own_squares + sum((slopes @ kw) ** 2 for kw in shared)))
