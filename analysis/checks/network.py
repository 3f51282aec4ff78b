"""The AC network: the power balance at every bus, the recorded voltages and loadings, droops and taps."""

import numpy as np

from ...core.arrays import Array, Complex, Indices, Mask
from ...models.components.component import Component
from ...models.grid.network import Network
from ...models.grid.taps import Positions, Tap
from .admittances import Circuit
from .connection import dark_steps
from .evidence import NOISE, SETTLED_KW, Evidence, GridSupport, Rows

SETTLED_KVAR = 1e-2
VOLTAGE_TOLERANCE = 1e-9
WIDEST_STEP = 1.5
"""A tap moves its voltage by no more than so many times its `tap_step_percent`."""


def check(run: Evidence, network: Network, support: dict[str, GridSupport]) -> None:
    """Check by the recorded voltages that power balances at each bus, and the loadings and droops."""
    circuit, energised = Circuit(network), ~dark_steps(run, support)
    parts = [run.site.components[name] for name in run.having("p_kw")]
    nodes = [int(circuit.node_of[network.bus_index(part.bus)]) for part in parts]
    drawn_kva, dependent_kva = _own_kva(run, network, circuit)
    own_kw = drawn_kva.real.sum(axis=0)
    droops = sum(part.terminal().droop is not None for part in parts)
    for part, node in zip(parts, nodes, strict=True):
        drawn_kva[node] += run.column(part.name, "p_kw") + 1j * run.column(part.name, "q_kvar")
        # Each droop stops short of its fixed point, which leaves the voltage this far from it.
        unsettled_pu = SETTLED_KVAR * droops * circuit.pu_per_kva(node) if part.terminal().droop else 0.0
        _check_reactive(run, part, support[part.name], energised, unsettled_pu)

    steps = np.flatnonzero(energised)
    at = np.repeat(steps, len(circuit.buses))
    buses = run.rows("buses", "grid", "bus", at, np.tile(circuit.buses, len(steps)))
    positions = _tap_positions(run, network, steps)
    if buses is None or positions is None:
        return
    recorded = buses["v_pu"].to_numpy() * np.exp(1j * np.radians(buses["angle_deg"].to_numpy()))
    at_buses = recorded.reshape(len(steps), len(circuit.buses)).T
    v, arriving_kva = np.zeros((2, circuit.size, len(steps)), dtype=complex)
    loading = np.zeros((len(circuit.branches), len(steps)))
    for each in dict.fromkeys(positions):
        own, alike = Circuit(network, each) if each else circuit, np.array([p == each for p in positions])
        v[:, alike] = own.voltages(at_buses[:, alike])
        arriving_kva[:, alike], loading[:, alike] = (
            own.arriving_kva(v[:, alike]),
            own.loading_percent(v[:, alike]),
        )
    if network.voltage_dependent_loads:
        active, reactive = circuit.by_voltage(np.abs(v))
        more_kva = dependent_kva[:, steps].real * (active - 1) + 1j * dependent_kva[:, steps].imag * (
            reactive - 1
        )
        drawn_kva[:, steps] += more_kva
        own_kw[steps] += more_kva.real.sum(axis=0)
    run.matches("grid", "own_kw", own_kw)
    _check_voltages(run, circuit, at_buses, v, steps)
    for part, node in zip(parts, nodes, strict=True):
        run.matches(part.name, "v_pu", _spread(run, steps, np.abs(v[node])), VOLTAGE_TOLERANCE)
    _check_balance(run, circuit, drawn_kva[:, steps] - arriving_kva, steps)
    _check_loading(run, circuit, loading, steps)
    for n, tap in enumerate(network.taps):
        _check_tap(run, circuit, tap, np.array([each[n] for each in positions]), np.abs(v), steps)


def _tap_positions(run: Evidence, network: Network, steps: Indices) -> list[Positions] | None:
    """Those in each of these steps, if they are all recorded."""
    if not (names := [tap.changer.branch for tap in network.taps]):
        return [()] * len(steps)
    keys = np.tile(np.array(names, dtype=object), len(steps))
    if (rows := run.rows("taps", "grid", "branch", np.repeat(steps, len(names)), keys)) is None:
        return None
    found = rows["position"].to_numpy().reshape(-1, len(names))
    low, high = np.transpose([(tap.lowest, tap.highest) for tap in network.taps])
    kept = np.clip(np.nan_to_num(found), low, high)
    where = Rows(np.repeat(steps, len(names)), lambda n: names[n % len(names)])
    run.equal("grid", "the position of a tap", found.ravel(), kept.ravel(), 0.0, where)
    return list(map(tuple, kept.tolist()))


def _check_tap(
    run: Evidence, circuit: Circuit, tap: Tap, positions: Array, v_pu: Array, steps: Indices
) -> None:
    """Its voltage is within its band, unless the tap has reached its end or its step is too wide."""
    changer, where = tap.changer, Rows(steps, lambda _: tap.changer.branch)
    transformer = circuit.net[changer.element].loc[changer.index]
    kept_pu = v_pu[circuit.node_of[transformer[f"{changer.side}_bus"]]]
    lacking_pu = np.clip(kept_pu, changer.v_min_pu, changer.v_max_pu) - kept_pu
    helps = np.where(lacking_pu * tap.rise_pu[tap.at] > 0, tap.highest, tap.lowest)
    step_pu = 0.0 if changer.continuous else WIDEST_STEP * abs(transformer.tap_step_percent) / 100
    tolerance = max(step_pu - (changer.v_max_pu - changer.v_min_pu), 0.0) + 1e-6
    run.equal("grid", "the pu outside a tap's band", lacking_pu * (positions != helps), 0.0, tolerance, where)
    if not changer.continuous:
        whole = np.where(
            np.isin(positions, (tap.lowest, tap.highest)),
            positions,
            tap.start + (positions - tap.start).round(),
        )
        run.equal("grid", "the position of a tap", positions, whole, 1e-9, where)


def _spread(run: Evidence, steps: Indices, values: Array) -> Array:
    """Values of the steps that have a flow, with gaps for the others."""
    spread = np.full(run.steps, np.nan)
    spread[steps] = values
    return spread


def _own_kva(run: Evidence, network: Network, circuit: Circuit) -> tuple[Complex, Complex]:
    """What the network's own elements draw at each node at 1 pu, and the part that can depend on the voltage.

    They are shed and curtailed uniformly.
    """
    drawn_kva, dependent_kva = np.zeros((2, circuit.size, run.steps), dtype=complex)
    profiles = {name: series.over(run.window) for name, series in network.profiles.items()}
    tables = {
        table: circuit.own_kva(table, profiles, run.steps) for table in ("load", "storage", "sgen", "gen")
    }
    rated = {table: kva for table, (kva, _) in tables.items()} | {"fed in": tables["storage"][1]}
    for attr, names, scale, sign in (
        ("unserved_kw", ("load", "storage"), network.load_scale, 1),
        ("curtailed_kw", ("sgen", "gen", "fed in"), network.generation_scale, -1),
    ):
        wanted, cut_kw = (
            {name: rated[name] * scale.over(run.window) for name in names},
            run.column("grid", attr),
        )
        wanted_kw = np.sum([kva.real.sum(axis=0) for kva in wanted.values()], axis=0)
        run.within("grid", attr, cut_kw, np.minimum(wanted_kw, 0), np.maximum(wanted_kw, 0))
        cut = np.divide(cut_kw, wanted_kw, out=np.zeros(run.steps), where=wanted_kw != 0)
        for table, kva in wanted.items():
            drawn_kva += sign * kva * (1 - cut)
            dependent_kva += sign * kva * (1 - cut) * (table != "gen")
    unserved_kwh = run.column("grid", "unserved_kw") * run.hours
    run.matches("grid", "penalty", unserved_kwh * run.site.penalties.shed_per_kwh)
    return drawn_kva, dependent_kva


def _check_reactive(
    run: Evidence, part: Component, support: GridSupport, energised: Mask, unsettled_pu: float
) -> None:
    name, terminal = part.name, part.terminal()
    forming_kw = support.forming_kw * (run.column("grid", "connected") < 0.5) * energised
    follows_kvar = run.column(name, "p_kw") * terminal.kvar_per_kw
    q_kvar = run.column(name, "q_kvar")
    droop = terminal.droop
    limit_kvar = droop.q_max_kvar * support.reactive_share * energised if droop else forming_kw
    run.within(name, "q_kvar", q_kvar, follows_kvar - limit_kvar, follows_kvar + limit_kvar)
    if droop:
        # The sources that form an island shift their curves, and only the others stay on them.
        dead_pu, above_pu = droop.deadband_pu, run.column(name, "v_pu") - droop.v_ref_pu
        level = np.interp(above_pu, [-droop.band_pu, -dead_pu, dead_pu, droop.band_pu], [-1, 0, 0, 1])
        due_kvar = np.where(energised & (forming_kw == 0), follows_kvar + limit_kvar * level, q_kvar)
        tolerance = SETTLED_KVAR + limit_kvar / (droop.band_pu - dead_pu) * (unsettled_pu + VOLTAGE_TOLERANCE)
        run.equal(name, "q_kvar on its droop", q_kvar, due_kvar, tolerance)


def _per_node(circuit: Circuit, nodes: Indices, steps: Indices) -> Rows:
    """For an array with a row for each of these nodes and a column for each of these steps."""
    bus_of = dict(zip(circuit.node_of[circuit.buses].tolist(), circuit.buses.tolist(), strict=True))
    return Rows(np.tile(steps, len(nodes)), lambda n: f"bus {bus_of[nodes[n // len(steps)]]}")


def _check_voltages(run: Evidence, circuit: Circuit, at_buses: Complex, v: Complex, steps: Indices) -> None:
    run.matches("grid", "v_min_pu", _spread(run, steps, np.abs(at_buses).min(axis=0)), VOLTAGE_TOLERANCE)
    run.matches("grid", "v_max_pu", _spread(run, steps, np.abs(at_buses).max(axis=0)), VOLTAGE_TOLERANCE)
    nodes = circuit.node_of[circuit.buses]
    apart = np.abs(at_buses - v[nodes]).ravel()
    run.equal(
        "grid",
        "the pu across a closed switch",
        apart,
        0.0,
        VOLTAGE_TOLERANCE,
        _per_node(circuit, nodes, steps),
    )
    held = np.concatenate([circuit.connections, circuit.regulated])
    due_pu = np.repeat(np.abs(circuit.no_load_v[held]), len(steps))
    run.equal(
        "grid", "v_pu", np.abs(v[held]).ravel(), due_pu, VOLTAGE_TOLERANCE, _per_node(circuit, held, steps)
    )


def _check_balance(run: Evidence, circuit: Circuit, lacking_kva: Complex, steps: Indices) -> None:
    """What the branches do not bring to a node must come from the public grid, or from nowhere."""
    inner = np.setdiff1d(circuit.node_of[circuit.buses], circuit.connections)
    for what, lacking, nodes in (
        ("the balance in kW", lacking_kva.real, inner),
        ("the balance in kvar", lacking_kva.imag, np.setdiff1d(inner, circuit.regulated)),
    ):
        tolerance = np.repeat(NOISE + circuit.tolerance_kva[nodes], len(steps))
        run.equal("grid", what, lacking[nodes].ravel(), 0.0, tolerance, _per_node(circuit, nodes, steps))
    import_kva = lacking_kva[circuit.connections].sum(axis=0)
    tolerance = SETTLED_KW + circuit.tolerance_kva[circuit.connections].sum()
    by_flow = Rows(steps, lambda _: "the connection, by the voltages,")
    # What only a meter has seen is drawn at the connection itself.
    p_kw = run.column("grid", "p_kw") - (run.column("grid", "residual_kw") if run.site.grid.foreign else 0.0)
    run.equal("grid", "p_kw", p_kw[steps], import_kva.real, tolerance, by_flow)
    run.matches("grid", "q_kvar", _spread(run, steps, import_kva.imag), tolerance)


def _check_loading(run: Evidence, circuit: Circuit, due: Array, steps: Indices) -> None:
    names = np.array(circuit.branches, dtype=object)
    rows = Rows(np.repeat(steps, len(names)), lambda n: str(names[n % len(names)]))
    branches = run.rows("branches", "grid", "branch", rows.step, np.tile(names, len(steps)))
    if branches is not None:
        run.equal(
            "grid", "loading_percent", branches["loading_percent"].to_numpy(), due.T.ravel(), 1e-3, rows
        )
    run.matches("grid", "loading_percent", _spread(run, steps, due.max(axis=0, initial=0)), 1e-3)
