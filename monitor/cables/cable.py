"""A cable in its installation: as a site file writes it, and resolved for rating."""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.cables.catalogue import find_construction
from monitor.cables.construction import Construction, Method
from monitor.cables.errors import InputError
from monitor.cables.installation import Installation
from monitor.cables.nameplate import Nameplate
from monitor.cables.table import Table
from monitor.cables.units import Hertz, Volts


@dataclass(frozen=True)
class Cable:
    """All that a rating depends on. It has no name, so equal cables share one rating and one network."""

    method: Method
    body: Construction | Nameplate
    installation: Installation
    ambient_c: float
    frequency_hz: float = 60.0
    voltage_v: float | None = None

    @property
    def max_temperature_c(self) -> float:
        return self.body.max_temperature_c

    @property
    def construction(self) -> Construction:
        assert isinstance(self.body, Construction)
        return self.body

    @property
    def nameplate(self) -> Nameplate:
        assert isinstance(self.body, Nameplate)
        return self.body


class CableTable(Table):
    """The physical keys of a `[[cable]]` table."""

    type: str | None = None
    method: Method | None = None
    nameplate: Nameplate | None = None
    installation: Installation = Installation()
    frequency_hz: Hertz = 60.0
    voltage_v: Volts | None = None

    def resolve(self, types: Mapping[str, Construction], ambient_c: float) -> Cable:
        """Look `type` up in `types`, then in the catalogue, and settle the method."""
        body: Construction | Nameplate
        method: Method
        if self.nameplate is not None:
            if self.type is not None or self.method not in (None, "nameplate"):
                raise InputError('a nameplate goes with method = "nameplate" and without a type')
            body, method = self.nameplate, "nameplate"
        elif self.method == "nameplate":
            raise InputError('method = "nameplate" needs a nameplate table')
        elif self.type is None:
            raise InputError("give either a type or a nameplate")
        else:
            body = find_construction(self.type, types)
            method = self.method or body.method or "cross-section"
        if ambient_c >= body.max_temperature_c:
            raise InputError(
                f"the ambient, {ambient_c:g} degC, is not below max_temperature, "
                f"{body.max_temperature_c:g} degC"
            )
        return Cable(method, body, self.installation, ambient_c, self.frequency_hz, self.voltage_v)
