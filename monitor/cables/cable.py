"""A cable in its installation: as a site file writes it, and resolved for rating."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pydantic import Field

from monitor.cables.catalogue import find_construction
from monitor.cables.construction import Construction, Method, T2Source
from monitor.cables.errors import InputError, located
from monitor.cables.harmonics import SINE_WAVE, Component, Harmonics
from monitor.cables.installation import TWO_WIRE_FORMATIONS, Installation
from monitor.cables.layout import lay_out
from monitor.cables.materials import FIXED_CABLE_JACKETS
from monitor.cables.nameplate import Nameplate
from monitor.cables.table import Table
from monitor.cables.units import Celsius, Hertz, Volts

FourthCore = Literal["neutral", "earth"]
NEUTRAL = 3
"""The fourth core's place, after the three phases."""

HIGHEST_OVER_RATED_VOLTAGE = 1.2
"""An IEC cable for 20 kV may run at up to 24 kV."""


class Section(NamedTuple):
    """One stretch of a route."""

    name: str
    cable: "Cable"
    own_ambient: bool
    """True if it keeps its ambient, whatever the cable's live ambient does."""


@dataclass(frozen=True)
class Cable:
    """All that a rating depends on. It has no name, so equal cables share one rating and one network."""

    method: Method
    body: Construction | Nameplate
    installation: Installation
    ambient_c: float
    frequency_hz: float = 60.0
    voltage_v: float | None = None
    t2: T2Source | None = None
    harmonics: Harmonics | None = None
    fourth_core: FourthCore = "neutral"
    route: tuple[Section, ...] = ()
    """With a route, the method and installation above are those of its first section."""
    neighbours: tuple[str, ...] = ()
    """The names of the other cables in its trench; with a route, in any of its trenches."""
    beside: tuple["Cable", ...] = ()
    """Those cables as they lie there, each without neighbours of its own. A route's sections hold theirs."""
    is_trailing: bool = False
    """It cools in still air as the Bureau of Mines measured on rubber trailing cables."""
    surface_cooling: float = 1.0
    """The share of free air's cooling that reaches the surface. It stands for a reel in a live model."""
    is_trial: bool = False
    """One of the many that a fit tries. Its network is not cached, nor cut to few modes, which makes it rough."""

    @property
    def max_temperature_c(self) -> float:
        return self.body.max_temperature_c

    @property
    def parts(self) -> tuple["Cable", ...]:
        """The sections of its route, or else itself."""
        return tuple(section.cable for section in self.route) or (self,)

    @property
    def construction(self) -> Construction:
        assert isinstance(self.body, Construction)
        return self.body

    @property
    def components(self) -> tuple[Component, ...]:
        return self.harmonics.components if self.harmonics else SINE_WAVE

    @property
    def is_three_phase(self) -> bool:
        """If not, every conductor carries the largest measured current, whichever CTs are fitted."""
        return getattr(self.body, "cores", 3) != 2 and self.installation.formation not in TWO_WIRE_FORMATIONS

    @property
    def has_neutral(self) -> bool:
        return getattr(self.body, "cores", 3) == 4 and self.fourth_core == "neutral"

    @property
    def returns_by_screen(self) -> bool:
        """A lone cable's screen may be its concentric neutral, unless the description rules that out."""
        where = self.installation
        if where.formation != "single" or where.spacing_m or where.bonding != "both-ends":
            return False
        return any(layer.is_metallic for layer in self.construction.layers + self.construction.common_layers)

    @property
    def stated_t2(self) -> T2Source | None:
        """Where neither the cable nor its type says, a rating follows TB 880 and a live model the field."""
        return self.t2 or self.construction.t2

    @property
    def nameplate(self) -> Nameplate:
        assert isinstance(self.body, Nameplate)
        return self.body


class SectionTable(Installation):
    """One entry of `route`: an installation with a name."""

    name: str = Field(min_length=1)
    ambient_c: Celsius | None = None
    method: Method | None = None

    @property
    def installation(self) -> Installation:
        return Installation.model_construct(**{key: getattr(self, key) for key in Installation.model_fields})


class CableTable(Table):
    """The physical keys of a `[[cable]]` table."""

    type: str | None = None
    method: Method | None = None
    nameplate: Nameplate | None = None
    installation: Installation = Installation()
    route: tuple[SectionTable, ...] = ()
    frequency_hz: Hertz = 60.0
    voltage_v: Volts | None = None
    t2: T2Source | None = None
    """Where T2 of a cable with a sheath or screen on each core comes from. Unless stated, the type says."""
    harmonics: Harmonics | None = None
    fourth_core: FourthCore | None = None
    """By default a neutral, which carries the phases' unbalance."""

    def resolve(self, types: Mapping[str, Construction], ambient_c: float) -> Cable:
        """Look `type` up in `types`, then in the catalogue, and settle the method."""
        body = self._body(types)
        stated = "installation" in self.model_fields_set
        if not self.route:
            pump = (self.method or getattr(body, "method", None)) == "baker-durham"
            where = Installation(kind="well") if pump and not stated else self.installation
            return self._place(body, self.method, where, ambient_c)
        if stated:
            raise InputError("give either an installation or a route")
        sections: list[Section] = []
        for table in self.route:
            if any(table.name == section.name for section in sections):
                raise InputError(f"two sections of the route are named {table.name!r}")
            with located(f"section {table.name!r}"):
                here_c = ambient_c if table.ambient_c is None else table.ambient_c
                # A well and the way to it never share a method.
                shared = self.method if (self.method == "baker-durham") == (table.kind == "well") else None
                cable = self._place(body, table.method or shared, table.installation, here_c)
            sections.append(Section(table.name, cable, table.ambient_c is not None))
        if len({section.cable.is_three_phase for section in sections}) > 1:
            raise InputError(
                'a route cannot have three phases in one section and a "single" or "pair" in another'
            )
        return replace(sections[0].cable, ambient_c=ambient_c, route=tuple(sections))

    def _body(self, types: Mapping[str, Construction]) -> Construction | Nameplate:
        if self.nameplate is not None and self.type is not None:
            raise InputError('a nameplate goes with method = "nameplate" and without a type')
        if self.nameplate is not None:
            return self.nameplate
        if self.method == "nameplate":
            raise InputError('method = "nameplate" needs a nameplate table')
        if self.type is None:
            raise InputError("give either a type or a nameplate")
        return find_construction(self.type, types, self.voltage_v)

    def _place(
        self, body: Construction | Nameplate, method: Method | None, where: Installation, ambient_c: float
    ) -> Cable:
        is_trailing = _is_trailing(body, method)
        method = method or usual_method(body, where)
        cable = Cable(method, body, where, ambient_c, self.frequency_hz, self.voltage_v, self.t2)
        if self.fourth_core and getattr(body, "cores", 3) != 4:
            raise InputError("fourth_core is for a type with four cores")
        fourth_core = self.fourth_core or "neutral"
        return checked(
            replace(cable, harmonics=self.harmonics, fourth_core=fourth_core, is_trailing=is_trailing)
        )


def _is_trailing(body: Construction | Nameplate, stated: Method | None) -> bool:
    """The cable or its type asks for the Bureau's method by name, and its jacket is not a fixed cable's."""
    if isinstance(body, Nameplate) or (stated or body.method) != "cross-section":
        return False
    return (body.layers + body.common_layers)[-1].material not in FIXED_CABLE_JACKETS


def usual_method(body: Construction | Nameplate, where: Installation) -> Method:
    if isinstance(body, Nameplate):
        return "nameplate"
    if where.kind == "well":
        return "baker-durham"
    if body.method is not None and body.method != "baker-durham":
        return body.method
    armoured = any(layer.role == "armour" for layer in body.common_layers)
    return "iec-60287" if body.cores == 1 or armoured or where.kind == "buried" else "cross-section"


def checked(cable: Cable) -> Cable:
    """The cable, unless its method, construction and installation do not go together."""
    where, method = cable.installation, cable.method
    if cable.ambient_c >= cable.max_temperature_c:
        raise InputError(
            f"the ambient, {cable.ambient_c:g} degC, is not below max_temperature, "
            f"{cable.max_temperature_c:g} degC"
        )
    if cable.harmonics and not cable.frequency_hz:
        raise InputError(
            "harmonics go with alternating current; for direct current with ripple, measure its RMS"
        )
    if isinstance(cable.body, Nameplate) != (method == "nameplate"):
        raise InputError('a nameplate goes with method = "nameplate" and without a type')
    if (where.kind == "well") != (method == "baker-durham"):
        raise InputError('method = "baker-durham" and an installation of kind = "well" go together')
    if isinstance(cable.body, Nameplate):
        if (where.layers or 0) > len(where.factors):
            raise InputError(
                f"there are factors for {len(where.factors)} layers only; list more in `factors`"
            )
        if where.kind == "floor" or where.keys_given - {"layers", "factors", "derating", "emissivity"}:
            raise InputError(
                "a nameplate already stands for its installation; it takes only a reel or derating"
            )
        return cable
    if method == "cross-section" and cable.body.cores == 1:
        raise InputError('method "cross-section" is for cables of two to four cores')
    if where.load_factor < 1 and method != "neher-mcgrath":
        raise InputError('a load_factor below 1 needs method = "neher-mcgrath"')
    if "emissivity" in where.keys_given and not in_plain_air(cable):
        raise InputError('emissivity is used only by method = "cross-section", for a lone cable in the shade')
    if where.kind in ("reel", "coil", "well") and cable.body.cores == 1:
        raise InputError(f"a {where.kind} takes a multi-core cable")
    if not cable.is_three_phase and cable.body.cores == 1 and where.parallel > 1 and cable.frequency_hz:
        raise InputError('parallel cables in formation = "pair" share equally only at frequency = "0 Hz"')
    rated_v = cable.body.rated_voltage_v
    if rated_v and cable.voltage_v and cable.voltage_v > HIGHEST_OVER_RATED_VOLTAGE * rated_v:
        raise InputError(f"a cable for {rated_v / 1e3:g} kV cannot run at {cable.voltage_v / 1e3:g} kV")
    if len(lay_out(cable.body, where).bodies_m) > 1 and where.kind == "borehole":
        raise InputError("single-core cables in a borehole share its casing; give the duct shared = true")
    return cable


def with_field_t2(cable: Cable) -> Cable:
    """TB 880's convention would show screened cores cooler than they are, so a live model must be told to use it."""
    unstated = cable.method != "nameplate" and cable.construction.has_screened_cores and not cable.stated_t2
    return replace(
        cable,
        t2="field" if unstated else cable.t2,
        route=tuple(section._replace(cable=with_field_t2(section.cable)) for section in cable.route),
        beside=tuple(map(with_field_t2, cable.beside)),
    )


def in_plain_air(cable: Cable) -> bool:
    """True if the field solution covers the cable's surface too: `cross-section`, alone in still air."""
    plain_keys = {"emissivity", "derating", "layers", "factors", "turns_per_layer", "turns"}
    return cable.method == "cross-section" and cable.installation.keys_given <= plain_keys
