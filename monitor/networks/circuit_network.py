"""The network of a cable that is rated as a thermal circuit: in soil, ducts, a trough, open air or a well."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import NEUTRAL, Cable
from monitor.networks.circuit_field import CircuitField, circuit_field
from monitor.networks.inside_field import insides_of
from monitor.networks.model import ThermalModel, layered_model
from monitor.networks.reduction import Modes
from monitor.networks.soil_field import DryingCurve
from monitor.networks.step_reduction import Ports, every_mode, reduce_for_steps
from monitor.networks.taps import NO_TAPS, places_around, reduce_with_taps
from monitor.rating import baker_durham
from monitor.rating.circuit.assembly import Assembly, Core
from monitor.rating.circuit.rated import Rated, assembly_of, at_rating
from monitor.rating.circuit.solver import OUTSIDE, Circuit, solve
from monitor.rating.result import Rating
from monitor.thermal.network import (
    EXCHANGE,
    LARGEST,
    Array,
    Law,
    excess,
    exchange,
    joule,
    linear,
    make_network,
    only,
    standing,
)

AMBIENT = -1
"""While the outputs are still being counted, conditions are numbered -1, -2 and so on."""
USUAL_SWING_K = 20.0
"""Of an ambient. It only weighs the errors of reduction, as do all of an input's `usual` sizes."""
SLACK = 4.0
"""A sheath or surface may err this many times as much as a conductor: losses and films hardly depend on it."""
DRYING_LAG_S = 1800.0
"""Times (dry over moist resistivity - 1) squared. Assumed: real soil takes days, and no lag at all would make the
feedback too stiff to step."""


class Followed(NamedTuple):
    """The nodes that the network reads. Of parallel cables, only the worst are among them."""

    conductors: list[int]
    surface: int
    leaders: dict[int, int]
    """For a node that is not read, the one whose temperature its loss goes by."""


class Input(NamedTuple):
    law: Law
    port: Array
    usual: float
    is_load: bool = False
    is_loss: bool = False


def build(cable: Cable, rating: Rating, *, tapped: bool = False) -> ThermalModel:
    """Outputs: the conductors, the surface, then whatever else a law reads."""
    if cable.method == "baker-durham":
        circuit = baker_durham.circuit_of(cable)
        rated, followed = Rated(solve(circuit)), Followed(circuit.conductors, circuit.surfaces[0], {})
        insides, places, outermost = [], {}, set(circuit.surfaces)
    else:
        assembly, rated = assembly_of(cable), at_rating(cable)
        circuit, followed = assembly.circuit, _followed(assembly, rated.steady.temperatures_c)
        insides, places = insides_of(assembly, rated.steady), places_around(assembly.cores, followed.surface)
        outermost = {core.body for core in assembly.cores} - {*circuit.buried, *followed.leaders}
    field = circuit_field(circuit, rated, insides)
    nodes = [*followed.conductors, followed.surface]

    def signal(node: int) -> int:
        if node != OUTSIDE and node not in nodes:
            nodes.append(node)
        return AMBIENT if node == OUTSIDE else nodes.index(node)

    neighbours_w_per_m = [float(heat.sum()) for heat in rated.neighbours_w_per_m]
    inputs = [
        Input(linear(AMBIENT), field.ambient, USUAL_SWING_K),
        *_losses(circuit, rated, field, followed, signal),
        *_films(circuit, rated, field, followed, signal),
        *_stand_in_films(circuit, rated, field, sorted(outermost) if tapped else [], signal),
        *([_unbalance(assembly_of(cable), rated, field)] if cable.has_neutral else []),
        *(
            Input(linear(AMBIENT - number), port, loss_w_per_m)
            for number, (port, loss_w_per_m) in enumerate(
                zip(field.neighbours, neighbours_w_per_m, strict=True), 1
            )
        ),
    ]
    # Dry soil raises its own cable and no other, so the followed ones are enough.
    drying = {b: each for b, each in enumerate(field.drying) if circuit.buried[b] not in followed.leaders}
    steepest = max((each.steepest for each in drying.values()), default=0.0)
    drying_lag_s = DRYING_LAG_S * max(steepest, 1.0) ** 2
    first_dry = len(nodes) + len(drying)
    inputs += [
        Input(linear(first_dry + i), field.soil_offset[:, b], USUAL_SWING_K) for i, b in enumerate(drying)
    ]
    conductors = len(followed.conductors)
    lag_s = np.zeros((first_dry, len(inputs)))
    lag_s[len(nodes) :] = lag_s[:, len(inputs) - len(drying) :] = drying_lag_s
    ports = Ports(
        inputs=np.column_stack([each.port for each in inputs]),
        usual=np.array([each.usual for each in inputs]),
        is_load=np.array([each.is_load for each in inputs]),
        outputs=np.column_stack(
            [*(field.at([node]) for node in nodes), *(each.port for each in drying.values())]
        ),
        slack=np.repeat([1.0, SLACK, 2 / (1 + steepest)], [conductors, len(nodes) - conductors, len(drying)]),
        conductors=conductors,
        lag_s=lag_s,
    )
    laws = [each.law for each in inputs]
    reduce = every_mode if cable.is_trial else reduce_for_steps
    if tapped:
        bodies = [b for b, node in enumerate(circuit.buried) if node not in followed.leaders]
        modes, taps = reduce_with_taps(reduce, field, ports, places, bodies)
        films = [at for at, law in enumerate(laws) if law.kind == EXCHANGE and nodes[law.first] in outermost]
        taps = taps._replace(films=tuple(films))
    else:
        modes, taps = reduce(field.conductance, field.capacity, ports), NO_TAPS
    if drying:
        modes, more = _with_drying(modes, list(drying.values()), cable.ambient_c, drying_lag_s)
        laws += more

    outputs = len(modes.readout)
    laws = [
        law._replace(first=_placed(law.first, outputs), second=_placed(law.second, outputs)) for law in laws
    ]
    shared = np.zeros(len(laws))
    shared[: len(inputs)] = [each.is_loss and bool(circuit.buried) for each in inputs]
    network = make_network(
        *modes, laws, conductors=conductors, conditions=1 + len(cable.neighbours), shared_heat=shared
    )
    neighbours = dict(zip(cable.neighbours, neighbours_w_per_m, strict=True))
    model = layered_model(cable, rating, network, (0.0,) * conductors + (1.0,), neighbours)
    return replace(
        model, taps=taps, rated_loss_w_per_m=float(rated.steady.flow_w_per_m[circuit.buried].sum())
    )


def _placed(signal: int, outputs: int) -> int:
    return signal if signal >= 0 else outputs + AMBIENT - signal


def _followed(assembly: Assembly, rated_c: Array) -> Followed:
    """Each phase's hottest core; then its most loaded, if that is another, which a short overload heats most."""

    def heat(core: Core) -> float:
        return round(float(rated_c[core.conductor]), 4)

    def load(core: Core) -> tuple[float, float]:
        return round(float(abs(assembly.losses.currents[core.cable])), 4), heat(core)

    # The conductors of a two-wire circuit have no phase, and are told apart by their order.
    phases: dict[int, list[Core]] = defaultdict(list)
    for number, core in enumerate(assembly.cores):
        phases[number % 2 if core.phase is None else core.phase].append(core)
    hottest = {phase: max(phases[phase], key=heat) for phase in sorted(phases)}
    cores = list(hottest.values())
    cores += [core for phase in hottest if (core := max(phases[phase], key=load)) not in cores]

    leaders: dict[int, int] = {}
    for core, leader in [(core, core) for core in cores] + [
        (c, hottest[p]) for p in phases for c in phases[p]
    ]:
        own, led = ([c.conductor, *c.common_metals, c.surface, c.duct, c.body] for c in (core, leader))
        pairs = [*zip(own, led, strict=True), *((screen, leader.screens[0]) for screen in core.screens)]
        for node, by in pairs:
            if node is not None and by is not None:
                leaders.setdefault(node, by)
    leaders = {node: by for node, by in leaders.items() if node != by}
    return Followed([core.conductor for core in cores], max(cores, key=heat).surface, leaders)


def _losses(
    circuit: Circuit, rated: Rated, field: CircuitField, followed: Followed, signal: Callable[[int], int]
) -> list[Input]:
    rated_c, joule_w_per_m = rated.steady.temperatures_c, rated.steady.joule_w_per_m
    groups: dict[int, list[int]] = defaultdict(list)
    for node in np.flatnonzero(joule_w_per_m).tolist():
        groups[followed.leaders.get(node, node)].append(node)

    def ohm_per_m(leader: int, leader_c: float) -> float:
        # The rating has every core as hot as the hottest, and each must give off its rated heat.
        temperatures_c = rated_c + leader_c - rated_c[leader] + field.cooler_k[leader]
        return sum(loss(temperatures_c) for node in groups[leader] if (loss := circuit.nodes[node].loss))

    inputs = []
    for leader, nodes in groups.items():
        phases, heat_w_per_m = circuit.nodes[leader].phases, joule_w_per_m[nodes]
        weights = tuple(np.mean([only(phase) for phase in phases or (LARGEST,)], axis=0))
        exact_c = [rated_c[leader] + offset_k for offset_k in (-60, 0, 140)]
        law = joule(weights, signal(leader), partial(ohm_per_m, leader), exact_c)
        inputs.append(
            Input(law, field.at(nodes, heat_w_per_m / heat_w_per_m.sum()), heat_w_per_m.sum(), True, True)
        )
    standing_w_per_m = np.array([node.standing_w_per_m for node in circuit.nodes])
    if total := float(standing_w_per_m.sum()):
        port = field.at(list(range(len(circuit.nodes))), standing_w_per_m / total)
        inputs.append(Input(standing(total), port, total, is_loss=True))
    return inputs


def _unbalance(assembly: Assembly, rated: Rated, field: CircuitField) -> Input:
    """The heat in the neutrals of four-core cables. The one that is followed is the fourth output."""
    nodes = [core.conductor for core in assembly.cores if core.phase == NEUTRAL]
    exact_c = [assembly.cable.max_temperature_c + offset_k for offset_k in (-60, 0, 140)]
    law = joule((0.0,) * 4, NEUTRAL, assembly.losses.conductor_ohm_per_m, exact_c, neutral=1 / len(nodes))
    usual_w_per_m = len(nodes) * rated.steady.joule_w_per_m[assembly.cores[0].conductor]
    return Input(law, field.at(nodes, 1 / len(nodes)), usual_w_per_m, is_loss=True)


def _films(
    circuit: Circuit, rated: Rated, field: CircuitField, followed: Followed, signal: Callable[[int], int]
) -> list[Input]:
    """What a film passes beyond, or short of, its conductance at the rating."""
    conductances = 1 / np.maximum(circuit.resistances_k_m_per_w(rated.steady.temperatures_c), 1e-12)
    inputs = []
    for index, node in enumerate(circuit.nodes):
        if node.film is None or index in followed.leaders:
            continue
        passed = (conductances[index], -conductances[index])
        law = exchange(signal(index), signal(node.outward), passed=passed, **node.film._asdict())
        port = field.at([index]) - field.at([] if node.outward == OUTSIDE else [node.outward])
        inputs.append(Input(law, port, rated.steady.flow_w_per_m[index] / 4))
    return inputs


def _stand_in_films(
    circuit: Circuit, rated: Rated, field: CircuitField, surfaces: list[int], signal: Callable[[int], int]
) -> list[Input]:
    """Under a cover or in rock a surface has no film for a sensor to correct. These add no heat until it does."""
    inputs = []
    for node in surfaces:
        if circuit.nodes[node].film is None:
            flow_w_per_m = rated.steady.flow_w_per_m[node]
            conductance = flow_w_per_m / (rated.steady.temperatures_c[node] - circuit.ambient_c)
            law = exchange(signal(node), AMBIENT, passed=(conductance, -conductance), constant=conductance)
            inputs.append(Input(law, field.at([node]), flow_w_per_m / 4))
    return inputs


def _with_drying(
    modes: Modes, curves: list[DryingCurve], ambient_c: float, lag_s: float
) -> tuple[Modes, list[Law]]:
    """One more mode and output for each body: the rise that dry ground adds.

    The last outputs so far are the rises that moist ground would have.
    """
    bodies, (outputs, count) = len(curves), modes.readout.shape
    laws, shares = [], []
    for body, curve in enumerate(curves):
        for onset_k, slope in zip(curve.onsets_k, curve.slopes, strict=True):
            laws.append(excess(outputs - bodies + body, AMBIENT, ambient_c + onset_k, slope, -1.0))
            shares.append(np.eye(bodies)[body])
    # A live ambient above the critical temperature dries the soil, but heats no cable by that alone.
    least = min(curve.slopes.cumsum().min() for curve in curves)
    laws.append(excess(AMBIENT, AMBIENT, ambient_c + max(curve.onsets_k[0] for curve in curves), -least, 0.0))
    gain = np.pad(modes.gain, ((0, len(laws)), (0, bodies)))
    gain[-len(laws) :, count:] = [*shares, np.ones(bodies)]
    readout = np.pad(modes.readout, ((0, bodies), (0, bodies)))
    readout[outputs:, count:] = np.eye(bodies)
    return Modes(np.append(modes.rates_per_s, [1 / lag_s] * bodies), gain, readout), laws
