"""From a protected cable to the records that the compiled code works on."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.cables.construction import Construction
from monitor.cables.sensor import is_lower_bound, sensed_part
from monitor.networks.model import ThermalModel
from monitor.protection.evidence import USUAL_INTERVAL_S
from monitor.protection.memory import (
    AMBIENT,
    COIL_NOT_YET_READ,
    EVENT,
    EVENT_ROOM,
    LIMITS,
    STATUS,
    ElementMemory,
)
from monitor.protection.protected_cable import ProtectedCable
from monitor.protection.sensor_alarms import WAKING_S
from monitor.protection.sensor_memory import PAST_UNKNOWN, SENSOR_STATUS
from monitor.protection.settings import CAUTIOUS_SHARE, ExponentialSettings, TripPolicy
from monitor.protection.types import Supervision
from monitor.thermal.exponential import Exponential
from monitor.thermal.network import make_state
from monitor.thermal.observer import make_observer

# How an ambient can move. All are assumed, and generous.
AMBIENT_STEP_K = 10.0
RECORDED_AMBIENT_STEP_K = 45.0
"""A study's file may step its ambient on purpose."""
AIR_K_PER_S, SOIL_K_PER_S = 0.05, 0.002
TELLING_RISE_K = 8.0
"""Of a sensor over the ambient. Half as much again, if a stated ambient may be wrong and little is at stake."""


def make_memory(protected: ProtectedCable, model: ThermalModel, now_s: float) -> ElementMemory:
    estimator = _estimator(protected.settings.exponential, model.exponential)
    limits = _limits(protected, model)
    status = _record(
        STATUS,
        now_s=now_s,
        seen_until_s=-math.inf,
        deadline_s=now_s,
        last=math.nan,
        taken_s=now_s,
        expires_s=now_s + limits["stale_after_s"],
        over_range_until_s=-math.inf,
        slow_ambient_c=math.nan,
        ambient_heard_s=now_s,
        disputed_c=math.nan,
        usual_interval_s=protected.current.interval_s or USUAL_INTERVAL_S,
        changes_at_c=math.inf,
        overloaded_from_s=math.inf,
        soon_from_s=math.inf,
        unbalanced_from_s=math.inf,
        coil_wrong_from_s=math.inf,
        loss_held_until_s=-math.inf,
        conductor_c=math.nan,
        floor_c=math.nan,
        sensed_c=-math.inf,
        blind_until_s=-math.inf,
        peak_c=-math.inf,
        first_operated_s=math.inf,
        coil=COIL_NOT_YET_READ,
    )
    if protected.ambient is None:
        status["last"][0, AMBIENT] = protected.cable.ambient_c
    network, observer = make_observer(model.network, model.sensors)
    shown, floor, scratch = (make_state(network) for _ in range(3))
    unseen, events = np.zeros(len(network.reach)), np.zeros(EVENT_ROOM, EVENT)
    caps = np.arange(len(network.readout) if protected.sensors else 0)
    return ElementMemory(
        network,
        shown,
        floor,
        scratch,
        unseen,
        estimator,
        limits,
        status,
        events,
        observer,
        _sensor_status(protected, now_s),
        caps,
    )


@lru_cache(maxsize=256)
def _estimator(own: ExponentialSettings, derived: Exponential) -> Exponential:
    return replace(
        derived,
        exponent=own.exponent or derived.exponent,
        heating_s=own.heating_time_constant_s or derived.heating_s,
        cooling_s=own.cooling_time_constant_s or derived.cooling_s,
    )


def _sensor_status(protected: ProtectedCable, now_s: float) -> NDArray[Any]:
    sensor_status = np.zeros(len(protected.sensors), SENSOR_STATUS)
    sections = {sensor.position.section for sensor in protected.sensors}
    for number, (_, position, source) in enumerate(protected.sensors):
        part = sensed_part(protected.cable, position)
        ambient_known = protected.ambient is not None or position.covers == "route"
        sensor_status[number] = _record(
            SENSOR_STATUS,
            stale_after_s=source.stale_after_s,
            held_s=source.held_s,
            frozen_after_s=source.frozen_after_s or math.nan,
            full_scale_c=source.full_scale,
            lag_s=part.nameplate.time_constant_s / 3 if is_lower_bound(part, position.at) else 0.0,
            telling_rise_k=TELLING_RISE_K * (1 if ambient_known else 1.5),
            self_powered=source.self_powered,
            ends_doubt=len(sections) == len(protected.cable.parts),
            last_c=math.nan,
            expires_s=now_s + source.stale_after_s,
            awake_by_s=now_s + WAKING_S,
            finest_move_k=math.inf,
            start=PAST_UNKNOWN,
            **dict.fromkeys(("heard_s", "moved_s", "taken_s", "lapsed_s", "kept_s"), now_s),
            **dict.fromkeys(
                ("alarm_until_s", "vouches_until_s", "least_until_s", "excess_until_s"), -math.inf
            ),
        )[0]
    return sensor_status


def _limits(protected: ProtectedCable, model: ThermalModel) -> NDArray[Any]:
    cable, alarms, aging = protected.cable, protected.settings.alarms, protected.settings.aging
    warning_c, trip_c, reenergise_c = protected.levels_c
    construction = cable.body if isinstance(cable.body, Construction) else None
    watch_phases = alarms.phase_loss and cable.is_three_phase
    reference_c = aging.reference_temperature_c
    sources = [protected.current] * 3 + [
        protected.ambient or Supervision(),
        protected.breaker or Supervision(),
    ]
    recorded, trip, network = (
        protected.current.stale_after_s == math.inf,
        protected.trip or TripPolicy(),
        model.network,
    )
    after_a_second = network.load_shape * -np.expm1(-network.rates_per_s[0])
    return _record(
        LIMITS,
        reenergise_c=reenergise_c,
        warning_c=warning_c,
        trip_c=trip_c,
        rated_c=cable.max_temperature_c,
        hysteresis_k=alarms.hysteresis_k,
        allowance_k=protected.settings.hot_spot_allowance_k,
        trip_soon_s=alarms.trip_soon_s,
        trip_soon_delay_s=math.nan if alarms.trip_soon_delay_s is None else alarms.trip_soon_delay_s,
        data_loss_hold_s=alarms.data_loss_hold_s,
        phase_loss_delay_s=alarms.phase_loss_delay_s if watch_phases else math.inf,
        stale_after_s=[each.stale_after_s for each in sources],
        held_s=[each.held_s for each in sources],
        frozen_after_s=[each.frozen_after_s or math.nan for each in sources],
        full_scale=[each.full_scale for each in sources],
        interval_s=protected.current.interval_s,
        ambient_step_k=RECORDED_AMBIENT_STEP_K if recorded else AMBIENT_STEP_K,
        ambient_k_per_s=SOIL_K_PER_S if network.shared_heat.any() and not recorded else AIR_K_PER_S,
        rating_a=model.rating.ampacity_a,
        k_per_a2_s=(network.readout[: network.conductors] @ after_a_second).max(),
        cautious_share=min(CAUTIOUS_SHARE, protected.settings.initial_rise_cap),
        recorded=recorded,
        latch=trip.latch,
        on_assumed_current=trip.on_assumed_current,
        fallback_ambient_c=cable.ambient_c,
        life_s=aging.life_s,
        life_reference_c=cable.max_temperature_c if reference_c is None else reference_c,
        activation_j_per_mol=aging.activation_for(construction.insulation_material if construction else None),
    )


def _record(dtype: np.dtype[Any], **fields: Any) -> NDArray[Any]:
    record = np.zeros(1, dtype)
    for name, value in fields.items():
        record[name] = value
    return record
