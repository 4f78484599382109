"""The words and units that loggers use in column names: lower case, without accents."""

from typing import NamedTuple


class Unit(NamedTuple):
    """Converts to amperes, seconds, degrees Celsius, volt-amperes or volts."""

    scale: float = 1.0
    offset: float = 0.0


def word_list(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _words(text: str) -> frozenset[str]:
    return frozenset(word_list(text))


def _units(spellings: dict[str, Unit]) -> dict[str, Unit]:
    return {word: unit for text, unit in spellings.items() for word in text.split()}


CURRENT_UNITS = _units(
    {
        "a amp amps ampere amperes arms aac aca": Unit(),
        "ka kamp kamps karms acka kiloamp kiloamps kiloampere kiloamperes": Unit(1e3),
        "ma mamp mamps marms acma milliamp milliamps milliampere milliamperes": Unit(1e-3),
        "μa microamps": Unit(1e-6),
    }
)
TIME_UNITS = _units(
    {
        "s sec secs second seconds sek": Unit(),
        "ms msec millis millisecond milliseconds": Unit(1e-3),
        "us μs micros microseconds": Unit(1e-6),
        "ns nanos nanoseconds": Unit(1e-9),
        "min mins minute minutes": Unit(60),
        "h hr hrs hour hours": Unit(3600),
        "d day days": Unit(86400),
    }
)
TEMPERATURE_UNITS = _units(
    {
        "c degc oc celsius": Unit(),
        "f degf fahrenheit": Unit(5 / 9, -32 * 5 / 9),
        "k kelvin": Unit(1, -273.15),
    }
)
UNIT_TITLES = _words("unit units uom unitofmeasurement einheit unidad unite")
POWER_UNITS = _units({"va": Unit(), "kva": Unit(1e3), "mva": Unit(1e6)})
VOLTAGE_UNITS = _units({"v": Unit(), "kv": Unit(1e3)})
NOT_APPARENT_POWER = _words("w kw mw var kvar mvar wh kwh mwh kvah active reactive real")

TIME = _words(
    "time times timestamp timestamps stamp datetime date ts t epoch unix unixtime utc elapsed clock "
    "zeit uhrzeit zeitstempel datum fecha hora heure temps horodatage data ora tiempo tempo tijd tid dato "
    "cas czas aika время дата 时间 日期 時間 時刻 日時"
)
CURRENT = _words(
    "current currents curr cur amperage intensity strom stromstarke courant intensite corriente intensidad "
    "corrente stroom prud proud prad virta ток 电流 電流"
) | (CURRENT_UNITS.keys() - {"a", "ka", "ma", "μa"})
TEMPERATURE = _words("temperature temp temperatur temperatura температура")
TEMPERATURE_ROLES = {
    **dict.fromkeys(
        _words("ambient amb tamb ambiente ambiante umgebung umgebungstemperatur air tair"), "ambient"
    ),
    **dict.fromkeys(_words("conductor cond tcond core leitertemperatur"), "conductor"),
    **dict.fromkeys(_words("surface surf tsurf jacket"), "surface"),
}
OTHER_QUANTITIES = (
    _words(
        "voltage volt volts vrms urms vac acv vdc u p q power watt watts energy ah varh kvarh frequency freq hz "
        "pf dpf factor humidity rh pressure flow speed rpm torque resistance price cost status quality flag "
        "alarm count spannung leistung tension tensao tensione voltaje puissance potencia potenza napatie"
    )
    | NOT_APPARENT_POWER
    | POWER_UNITS.keys()
    | VOLTAGE_UNITS.keys()
) - {"active", "reactive", "real"}
RETURN_PATHS = _words("n in g pe ground earth screen shield")
"""Conductors that are no phase; but a circuit may have such a word in its name, too: "Ground floor"."""
ALSO_PLANT = _words("screen shield")
NOT_A_LOAD = _words(
    "ng iln inut neutral neutre neutro neutralleiter nullleiter ig ie gnd sheath "
    "residual leakage zero sequence seq unbalance imbalance unbal thd tdd harmonic harmonics fundamental "
    "fund angle ang phi deg crest cf limit setpoint threshold pickup rated rating nominal ampacity dc idc "
    "% pct percent pu std stddev stdev active reactive"
)
"""Said of a current, but not of the one that heats a phase."""
AIR = _words("air tair outdoor outside weather")
SOIL = _words("soil ground earth")

STATISTICS = {
    **dict.fromkeys(_words("avg ave average mean med moy mittel mittelwert priem prom gem"), 0),
    **dict.fromkeys(_words("max maximum"), 2),
    **dict.fromkeys(_words("peak pk demand"), 3),
    **dict.fromkeys(_words("min minimum total tot sum"), 4),
}
"""Which of several columns to take: the lowest. A plain name ranks 1."""
UNSAFE_STATISTIC = 4
"""A minimum hides heat, and a total may be the sum of three phases."""

PHASE = _words("phase ph fase faza l il ct фаза")
PHASE_SETS = [
    ("a", "b", "c"),
    ("1", "2", "3"),
    ("r", "s", "t"),
    ("r", "y", "b"),
    ("u", "v", "w"),
    ("r", "w", "b"),
]
PHASE_WORDS = {"red": "r", "yellow": "y", "white": "w", "blue": "b", "an": "a", "bn": "b", "cn": "c"}
VALUE = _words("value values val varvalue state reading wert messwert valor valeur valore")
FILLER = VALUE | _words(
    "rms trms eff ac inst instantaneous measured meas mag magnitude line load "
    "sensor global last local of the de lbl"
)

QUANTITY_TITLES = word_list(
    "field entityid entity metric variable parameter quantity tagname tag point pointname signal series "
    "topic item key channel sensor sensorid name measurement varname"
)
"""Of the columns that tell series apart, from the likeliest to name a quantity."""
CABLE_TITLES = word_list("cable cablename cableid")
LOAD_TITLES = CABLE_TITLES + word_list(
    "feeder circuit machine asset equipment device deviceid meter meterid id"
)
PLANT = _words(
    "cable feeder circuit machine asset equipment device meter well pump motor generator transformer unit panel "
    "breaker bay site station substation plant logger serial"
)
IDENTIFIERS = _words("id name no nr num number tag ref")
STATES = _words(
    "state status mode activity operation task duty step stage cycle test sample type class category event alarm "
    "error quality validity comment comments note notes remark remarks description shift crew operator batch job "
    "day weekday weather tariff direction on off true false yes good bad uncertain ok fault open closed "
    "run running idle standby stop stopped start starting cut cutting tram tramming loading hauling waiting"
)
"""In a column's title or its cells, these say how a load is doing, not which load it is."""
