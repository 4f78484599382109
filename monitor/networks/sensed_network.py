"""The network of a cable with sensors: each adds a stretch of cable whose surroundings can be learned."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from monitor.cables.cable import Cable, Section
from monitor.cables.sensor import SensorPosition
from monitor.networks.model import ThermalModel, tapped_model, thermal_model
from monitor.networks.side_by_side import Part, laws_of, side_by_side
from monitor.networks.soil_memory import soil_filters
from monitor.thermal.kernel import set_ambient, set_currents, settle
from monitor.thermal.network import LINEAR, Array, Law, Network, exchange, linear, make_network, make_state
from monitor.thermal.observer import FILM, LEARNED_LAW, SENSOR, SOIL, SOIL_CURVE, SOIL_SLOPE, Layout

HOUR_S, DAY_S = 3600.0, 86400.0

# Assumed: how wrong a description may be, and how fast the surroundings may change. See observer.py.
IN_AIR = {
    "spread": (0.5, 1.0, 2.5),
    "drift_per_s": (0.3**2 / HOUR_S, 0.2**2 / HOUR_S),
    "widest": (0.5, 3.0),
    "least": (math.log(0.15), -40.0),
    "most": (math.log(10), 100.0),
    "passing_s": HOUR_S / 2,
    "bad_news_s": 120.0,
    "good_news_s": 3 * HOUR_S,
}
IN_SOIL = {
    "spread": (0.4, 1.0, 0.4),
    "drift_per_s": (0.03**2 / DAY_S, 1.0**2 / DAY_S),
    "widest": (0.4, 10.0),
    "least": (math.log(0.25), -30.0),
    "most": (math.log(6), 100.0),
    "passing_s": DAY_S / 2,
    "bad_news_s": 2 * HOUR_S,
    "good_news_s": 3 * DAY_S,
}
SPREAD_SHARE = 0.02
LOSS_SPREAD, LOSS_SPREAD_AT_CONDUCTOR = 0.03, 0.15
"""Only a sensor on the conductor can tell a hot joint, or a wrong gap, from the surroundings.
A nameplate has no inside for them to lie in."""


class _Stretch(NamedTuple):
    """A sensor's two networks. Each has the outputs that the sensor reads after those of the described one."""

    twin: Network
    own: Network
    reads: int
    learned: list[tuple[int, int, float, tuple[float, ...]]]
    """LEARNED_LAW records, for the laws of `own` that follow the twin's and that of the outside heat."""


def build(cable: Cable, positions: tuple[SensorPosition, ...]) -> ThermalModel:
    """The section that limits the route comes first, and in each section the sensors' own stretches."""
    sections = cable.route or (Section("", cable, False),)
    parts: list[Part] = []
    models: list[tuple[str, ThermalModel]] = []
    found: dict[int, tuple[int, _Stretch, dict[str, Any]]] = {}
    for name, section, own_ambient in sorted(
        sections, key=lambda each: thermal_model(each.cable).rating.ampacity_a
    ):
        here = {index: each for index, each in enumerate(positions) if (each.section or "") == name}
        model = tapped_model(section) if here else thermal_model(section)
        part = Part(model.network, model.neighbours, section.ambient_c if own_ambient else None)
        covered = any(each.covers == "route" for each in here.values())
        for index, position in here.items():
            stretch = _stretch(section, model, position)
            found[index] = len(parts), stretch, _behaviour(section, model, position)
            parts += [
                part._replace(network=stretch.own),
                part._replace(network=stretch.twin, counts=not covered),
            ]
        parts += [part] * (not here)
        models += [(name, model)] * (len(parts) - len(models))
    lossiest = int(np.argmax([model.loss_in_trench_ohm_per_m for _, model in models]))
    network, placed = side_by_side(parts, cable.neighbours, lossiest)

    sensors, laws = np.zeros(len(positions), SENSOR), np.zeros(len(network.laws), LEARNED_LAW)
    for index, (at, stretch, behaviour) in found.items():
        own, twin, first_read = placed[at], placed[at + 1], len(stretch.twin.readout) - stretch.reads
        outside_law = own.first_law + len(stretch.twin.laws)
        for law, (form, rise, worth, terms) in enumerate(stretch.learned, outside_law + 1):
            laws[law] = form, own.signals[rise], worth, terms
        for key, value in {
            "mode": own.first_mode,
            "modes": len(stretch.twin.reach),
            "own_modes": len(stretch.own.reach),
            "read": own.signals[first_read],
            "twin_read": twin.signals[first_read],
            "reads": stretch.reads,
            "conductor": own.signals[0],
            "twin_conductor": twin.signals[0],
            "conductors": stretch.own.conductors,
            "ambient": own.signals[-1],
            "outside_law": outside_law,
            "learned_laws": len(stretch.learned),
            **behaviour,
        }.items():
            sensors[key][index] = value
    weights = models[0][1].surface
    surface = np.zeros(len(network.readout) if weights else 0)
    surface[placed[0].signals[: len(weights)]] = weights
    counted = [(at, name) for at, (name, _) in enumerate(models) for _ in range(parts[at].network.conductors)]
    stretches, names = zip(*((at, name) for at, name in counted if parts[at].counts), strict=True)
    return replace(
        thermal_model(cable),
        network=network,
        surface=tuple(surface.tolist()),
        sections=names,
        stretches=stretches,
        sensors=Layout(sensors, laws),
    )


def _behaviour(cable: Cable, model: ThermalModel, position: SensorPosition) -> dict[str, Any]:
    network, state = model.network, make_state(model.network)
    set_ambient(network, state, cable.ambient_c)
    set_currents(state, 1.0, 1.0, 1.0)
    settle(network, state, cable.max_temperature_c, math.inf)
    outermost = reads_of(model, "duct" if "duct" in model.taps.places else "surface")
    cooled_ratio, inside_s = _burst(model, position.at)
    return (IN_AIR if model.taps.soil_rises is None else IN_SOIL) | {
        "rated_a2": model.rating.ampacity_a**2,
        "cooled_ratio": cooled_ratio,
        "inside_s": inside_s,
        "rated_rise_k": (outermost @ state.work[0]).max() - cable.ambient_c,
        "loss_spread": LOSS_SPREAD_AT_CONDUCTOR
        if position.at == "conductor" and model.surface
        else LOSS_SPREAD,
    }


def _burst(model: ThermalModel, place: str) -> tuple[float, float]:
    """After a burst of load: the conductor's rise over the sensor's once it has spread, and how long that takes."""
    network, rates_per_s = model.network, model.network.rates_per_s[0]
    after_s = np.geomspace(10, min(max(model.exponential.heating_s, 10), DAY_S), 60)
    modes = network.load_shape * rates_per_s * np.exp(-np.outer(after_s, rates_per_s))
    conductor_k, sensor_k = modes @ network.readout[0], modes @ reads_of(model, place)[0]
    ratio = max(1.0, conductor_k[-1] / sensor_k[-1])
    return ratio, after_s[conductor_k - ratio * sensor_k > SPREAD_SHARE * conductor_k[0]].max(initial=0.0)


def reads_of(model: ThermalModel, place: str) -> Array:
    """A sensor there shows the largest of these readouts. A nameplate's surface stands in for its conductor."""
    readout = model.network.readout
    if place in model.taps.places:
        return _padded(model.taps.places[place][None], readout.shape[1])
    if place == "surface" and model.surface:
        return np.array([model.surface @ readout[: len(model.surface)]])
    return readout[: model.network.conductors]


def _stretch(cable: Cable, model: ThermalModel, position: SensorPosition) -> _Stretch:
    reads, taps = reads_of(model, position.at), model.taps
    twin = _extended(model.network, np.zeros(0), reads, [], np.zeros((0, 0)))
    outputs, modes = twin.readout.shape
    in_soil = taps.soil_rises is not None
    passing_s: Any = (IN_SOIL if in_soil else IN_AIR)["passing_s"]
    rates_per_s, readout = np.array([1 / passing_s]), np.eye(modes + 1)[-1:]
    drivers: list[Law] = []
    driven = np.zeros((0, 0))
    if taps.soil_rises is not None and taps.soil_offsets is not None:
        lag_rates_per_s, filters = soil_filters(cable)
        bodies, offsets = np.eye(len(taps.soil_rises)), _padded(taps.soil_offsets, modes)
        rates_per_s = np.append(rates_per_s, np.tile(lag_rates_per_s, len(bodies)))
        filtered = np.pad(np.kron(bodies, filters), ((0, 0), (modes + 1, 0)))
        readout = np.vstack(
            [_padded(each, filtered.shape[1]) for each in (readout, filtered, taps.soil_rises)]
        )
        forms = [SOIL, SOIL_SLOPE, SOIL_CURVE] * len(bodies)
        laws = [linear(outputs + 1 + each) for each in range(len(filtered))]
        gain, outside = np.repeat(offsets, len(filters), axis=0), offsets.sum(axis=0)
        drivers = [linear(outputs + 1 + len(filtered) + body) for body in range(len(bodies))]
        driven = np.pad(np.kron(bodies, np.ones(len(lag_rates_per_s))), ((0, 0), (modes + 1, 0)))
    elif taps.films:
        films = [laws_of(twin)[number] for number in taps.films]
        laws = [_moved(film, outputs, 1)._replace(terms=(0.0, 0.0, *film.terms[2:])) for film in films]
        forms, gain = [FILM] * len(laws), twin.gain[list(taps.films)]
        outside = np.array([film.terms[0] for film in films]) @ gain
    else:  # A nameplate has no inside and outside, so the whole rise is taken for the surroundings'.
        outside = (twin.terms[:, 1] * (twin.laws[:, 0] == LINEAR)) @ twin.gain
        readout = np.vstack([readout, _padded(reads.mean(axis=0, keepdims=True), modes + 1)])
        laws = [exchange(outputs + 1, outputs + len(readout), passed=(0.0, 0.0), constant=1.0)]
        forms, gain = [FILM], outside[None]
    sensed = reads.mean(axis=0)
    rises = [law.first for law in drivers for _ in range(3)] or [0] * len(laws)
    learned = [
        (form, rise, worth, law.terms + (0.0,) * (7 - len(law.terms)))
        for form, rise, worth, law in zip(forms, rises, gain @ sensed / (outside @ sensed), laws, strict=True)
    ]
    unlearned = [law._replace(terms=()) for law in laws]
    gains = np.vstack([_padded(each, readout.shape[1]) for each in (outside[None], gain, driven)])
    own = _extended(twin, rates_per_s, readout, [linear(outputs), *unlearned, *drivers], gains)
    return _Stretch(twin, own, len(reads), learned)


def _padded(rows: Array, modes: int) -> Array:
    return np.pad(rows, ((0, 0), (0, modes - rows.shape[1])))


def _moved(law: Law, outputs: int, more: int) -> Law:
    """For a network with `more` outputs, which come before its conditions."""
    return law._replace(
        first=law.first + more * (law.first >= outputs), second=law.second + more * (law.second >= outputs)
    )


def _extended(network: Network, rates_per_s: Array, readout: Array, laws: list[Law], gain: Array) -> Network:
    """With more modes, outputs and inputs, each after those that it has."""
    modes = readout.shape[1]
    rising, falling = np.hstack([network.rates_per_s, [rates_per_s, rates_per_s]])
    return make_network(
        rising,
        np.vstack([_padded(network.gain, modes), _padded(gain, modes)]),
        np.vstack([_padded(network.readout, modes), readout]),
        [*(_moved(law, len(network.readout), len(readout)) for law in laws_of(network)), *laws],
        conductors=network.conductors,
        conditions=network.conditions,
        cooling_rates_per_s=falling,
        shared_heat=np.pad(network.shared_heat, (0, len(laws))),
    )
