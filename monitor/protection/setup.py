"""From a protected cable to the records that the compiled code works on."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.cables.construction import Construction
from monitor.networks.model import ThermalModel
from monitor.protection.memory import AMBIENT, EVENT, EVENT_ROOM, LIMITS, STATUS, ElementMemory
from monitor.protection.protected_cable import ProtectedCable
from monitor.thermal.network import make_state


def make_memory(protected: ProtectedCable, model: ThermalModel, now_s: float) -> ElementMemory:
    own, derived = protected.settings.exponential, model.exponential
    estimator = replace(
        derived,
        exponent=own.exponent or derived.exponent,
        heating_s=own.heating_time_constant_s or derived.heating_s,
        cooling_s=own.cooling_time_constant_s or derived.cooling_s,
    )
    limits = _limits(protected)
    status = _record(
        STATUS,
        now_s=now_s,
        deadline_s=now_s,
        last=math.nan,
        expires_s=now_s + limits["stale_after_s"],
        soon_from_s=math.inf,
        unbalanced_from_s=math.inf,
        loss_held_until_s=-math.inf,
        conductor_c=math.nan,
        peak_c=-math.inf,
    )
    if protected.ambient_stale_after_s is None:
        status["last"][0, AMBIENT] = protected.cable.ambient_c
    network = model.network
    events = np.zeros(EVENT_ROOM, EVENT)
    return ElementMemory(network, make_state(network), make_state(network), estimator, limits, status, events)


def _limits(protected: ProtectedCable) -> NDArray[Any]:
    cable, alarms, aging = protected.cable, protected.settings.alarms, protected.settings.aging
    warning_c, trip_c, _ = protected.levels_c
    construction = cable.body if isinstance(cable.body, Construction) else None
    watch_phases = alarms.phase_loss and not (construction and construction.cores == 2)
    reference_c = aging.reference_temperature_c
    return _record(
        LIMITS,
        warning_c=warning_c,
        trip_c=trip_c,
        rated_c=cable.max_temperature_c,
        hysteresis_k=alarms.hysteresis_k,
        allowance_k=protected.settings.hot_spot_allowance_k,
        trip_soon_s=alarms.trip_soon_s,
        trip_soon_delay_s=alarms.trip_soon_delay_s,
        data_loss_hold_s=alarms.data_loss_hold_s,
        phase_loss_delay_s=alarms.phase_loss_delay_s if watch_phases else math.inf,
        stale_after_s=[protected.stale_after_s] * 3 + [protected.ambient_stale_after_s or math.inf],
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
