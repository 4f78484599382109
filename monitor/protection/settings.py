"""The keys of a `[[cable]]` table that say how the cable is protected."""

from typing import Annotated, NamedTuple

from pydantic import Field, PlainValidator

from monitor.cables.errors import InputError
from monitor.cables.sensor import Covers, Place, SensorPosition
from monitor.cables.table import Table
from monitor.cables.units import (
    AS_TEXT,
    Celsius,
    JoulesPerMole,
    Kelvins,
    Seconds,
    SecondsOrZero,
    parse_quantity,
)

WARNING_MARGIN_K = 10.0
CAUTIOUS_SHARE = 0.7
"""Of the rated rise: where a cable whose past is unknown starts."""
SECONDS_PER_YEAR = 365.25 * 86400

# Weak evidence, so these are assumptions: PVC is Ekelund's figure, the others are recalled.
_ACTIVATION_J_PER_MOL = {"XLPE": 103e3, "PE": 103e3, "PVC": 98e3, "EPR": 110e3, "EPDM": 110e3, "PP": 107e3}


class AlarmSettings(Table):
    warning_c: Celsius | None = None
    trip_c: Celsius | None = None
    reenergise_c: Celsius | None = None
    hysteresis_k: Kelvins = Field(3.0, ge=0.1)
    trip_soon_s: Seconds = Field(300.0, le=86400)
    trip_soon_delay_s: SecondsOrZero | None = None
    """By default, as long as is left until the trip."""
    data_loss_hold_s: SecondsOrZero = 2.0
    phase_loss: bool = True
    phase_loss_delay_s: SecondsOrZero = 5.0

    def levels_c(self, rated_c: float) -> tuple[float, float, float]:
        """Warning, trip and re-energise temperatures, with their defaults filled in."""
        trip_c = rated_c if self.trip_c is None else self.trip_c
        warning_c = self.warning_c
        if warning_c is None:
            warning_c = (rated_c if trip_c > rated_c - WARNING_MARGIN_K else trip_c) - WARNING_MARGIN_K
        reenergise_c = warning_c - self.hysteresis_k if self.reenergise_c is None else self.reenergise_c
        for key, level_c in (("warning", warning_c), ("reenergise", reenergise_c)):
            if level_c >= trip_c:
                raise InputError(
                    f"alarms.{key}, {level_c:g} degC, must be below the trip level, {trip_c:g} degC"
                )
        return warning_c, trip_c, reenergise_c


class AgingSettings(Table):
    life_s: Seconds = Field(40 * SECONDS_PER_YEAR, ge=1)
    reference_temperature_c: Celsius | None = Field(None, ge=0)
    activation_energy_j_per_mol: JoulesPerMole | None = None

    def activation_for(self, insulation: str | None) -> float:
        usual = _ACTIVATION_J_PER_MOL.get(insulation or "", _ACTIVATION_J_PER_MOL["XLPE"])
        return self.activation_energy_j_per_mol or usual


class ExponentialSettings(Table):
    """The user's own constants, in place of those derived from the RC network."""

    exponent: float | None = Field(None, ge=1, le=4)
    heating_time_constant_s: Seconds | None = None
    cooling_time_constant_s: Seconds | None = None


class EmergencySettings(Table):
    durations_s: tuple[Seconds, ...] = Field((900.0, 3600.0, 86400.0), max_length=8)
    max_temperature_c: Celsius | None = None


class Preload(NamedTuple):
    """A long, steady load. One of the two is 0."""

    share: float = 0.0
    amperes: float = 0.0

    def current_a(self, rating_a: float) -> float:
        return self.amperes + self.share * rating_a


def parse_preload(written: object) -> Preload:
    if isinstance(written, str) and written.strip().endswith("%"):
        preload = Preload(share=parse_quantity(written, "percent", "70 %") / 100)
    else:
        preload = Preload(amperes=parse_quantity(written, "A", '250 A" or "70 %'))
    if min(preload) < 0 or preload.share > 1:
        raise InputError(f"{written!r} cannot be a steady load; it is from 0 to 100 % of the rating")
    return preload


class SensorSettings(Table):
    """The keys of a `[[cable.sensor]]` table that say where it is, as against how it is read."""

    name: str
    at: Place
    covers: Covers = "spot"
    section: str | None = None

    @property
    def position(self) -> SensorPosition:
        return SensorPosition(self.at, self.covers, self.section)


class TripPolicy(Table):
    """The keys of `trip_output` that say when it operates, as against where its coil is."""

    latch: bool = False
    on_assumed_current: bool = False


class ProtectionSettings(Table):
    alarms: AlarmSettings = AlarmSettings()
    aging: AgingSettings = AgingSettings()
    exponential: ExponentialSettings = ExponentialSettings()
    emergency: EmergencySettings = EmergencySettings()
    hot_spot_allowance_k: Kelvins = 0.0
    initial_rise_cap: float = Field(CAUTIOUS_SHARE, ge=0, le=1)
    preload: Annotated[Preload, PlainValidator(parse_preload), AS_TEXT] | None = None

    def protection(self) -> "ProtectionSettings":
        """These keys alone, out of a table that has more."""
        return ProtectionSettings.model_construct(
            **{key: getattr(self, key) for key in ProtectionSettings.model_fields}
        )
