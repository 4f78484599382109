"""What is learned of a cable's surroundings, and how it enters the network.

The filter's estimate follows the sensor both ways. The learned values follow the estimate quickly towards the worse
and slowly towards the better, and they are written in the network's laws. What lies between the two goes in as
passing heat, so the present temperature follows the sensor while forecasts rest on what was learned.
"""

import math
from typing import Any

from monitor.thermal.compiled import inlined, subroutine
from monitor.thermal.kernel import law_value, read_outputs
from monitor.thermal.network import MODES, Array, Network, State
from monitor.thermal.observer import (
    FILM,
    LASTING,
    OUTSIDE,
    PASSING,
    RESISTANCE,
    SOIL,
    SOIL_SLOPE,
    Observer,
)

SLOWING = 0.9
"""The power of k by which soil slows. It is 1 at the same heat capacity, and about 0.8 by the usual diffusivities
in rating/circuit/soil.py, since drier soil stores less."""
BEST_LEARNED = math.log(0.4)
"""No forecast counts on surroundings that resist less than this share of the described."""


@inlined
def weight(form: int, log_resistance: float) -> float:
    """Of a learned input, for surroundings that resist k times as much.

    A film passes 1 / k of its heat. Soil of impedance Z(s) becomes k Z(e^v s): poorer soil also diffuses more
    slowly, by e^v. The network holds that as Z(s) k (1 + v h1(s) + v^2 h2(s)).
    """
    k, v = math.exp(log_resistance), SLOWING * log_resistance
    if form == FILM:
        return 1 / k - 1
    if form == SOIL:
        return k - 1
    return k * v if form == SOIL_SLOPE else k * v * v


@subroutine
def added_k(
    observer: Observer,
    sensor: Any,
    network: Network,
    state: State,
    log_resistance: float,
) -> float:
    """The outside heat that would do as much, at this moment, as such surroundings."""
    total_k = 0.0
    for j in range(sensor.outside_law + 1, sensor.outside_law + 1 + sensor.learned_laws):
        law, first, second = observer.laws[j], network.laws[j, 1], network.laws[j, 2]
        unit = law_value(
            network.laws[j, 0], law.terms, state.signals[first], state.signals[second], state.load_a2
        )
        total_k += weight(law.form, log_resistance) * unit * law.worth
    return total_k


@inlined
def estimated_k(observer: Observer, sensor: Any, network: Network, state: State) -> float:
    """All of the estimate, as outside heat: how far from its description the cable is heading just now."""
    estimate = sensor.estimate
    return float(
        estimate[PASSING]
        + estimate[OUTSIDE]
        + added_k(observer, sensor, network, state, estimate[RESISTANCE])
    )


@subroutine
def pass_on(observer: Observer, sensor: Any, network: Network, state: State) -> None:
    """Give `state` all of the estimate that has not been learned, as passing heat."""
    learned_k = sensor.learned[OUTSIDE] + added_k(
        observer, sensor, network, state, sensor.learned[RESISTANCE]
    )
    state.work[MODES, sensor.mode + sensor.modes] = estimated_k(observer, sensor, network, state) - learned_k
    read_outputs(network, state, state.work[MODES])


@subroutine
def learn(observer: Observer, sensor: Any, span_s: float) -> None:
    """Bad news is what the estimate is sure of, by a standard deviation. All else comes slowly."""
    quickly, slowly = -math.expm1(-span_s / sensor.bad_news_s), -math.expm1(-span_s / sensor.good_news_s)
    for unknown in range(LASTING):
        place = sensor.own_modes + sensor.modes + unknown
        spread = math.sqrt(max(0.0, observer.covariance[sensor.first_row + place, place]))
        gap = sensor.estimate[unknown] - sensor.learned[unknown]
        sure = max(0.0, gap - spread)
        sensor.learned[unknown] += quickly * sure + slowly * (gap - sure)
    sensor.learned[RESISTANCE] = max(sensor.learned[RESISTANCE], BEST_LEARNED)


@subroutine
def doubt_good_news(sensor: Any, span_s: float) -> None:
    """Without a reading, nothing shows that the wind still blows."""
    for unknown in (RESISTANCE, OUTSIDE):
        if sensor.learned[unknown] < 0:
            sensor.learned[unknown] *= math.exp(-span_s / sensor.good_news_s)


@inlined
def _scale(terms: Array, unit_terms: Array, factor: float) -> None:
    for term in range(min(len(terms), len(unit_terms))):
        terms[term] = unit_terms[term] * factor


@subroutine
def write_laws(observer: Observer, index: int, network: Network) -> None:
    sensor = observer.sensors[index]
    network.terms[sensor.outside_law, 0] = sensor.learned[OUTSIDE]
    for j in range(sensor.outside_law + 1, sensor.outside_law + 1 + sensor.learned_laws):
        factor = weight(observer.laws[j].form, sensor.learned[RESISTANCE])
        _scale(network.terms[j], observer.laws[j].terms, factor)
