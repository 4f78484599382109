"""Every loss of one circuit, as a function of the temperatures that it depends on."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.errors import InputError
from monitor.cables.layers import Shell
from monitor.cables.layout import Layout
from monitor.rating import harmonics, parallel
from monitor.rating.ac_resistance import check_proximity_range, skin_and_proximity
from monitor.rating.circuit import loss_formulae as formulae
from monitor.rating.circuit.common_metals import common_metal_loss_ohm_per_m
from monitor.rating.circuit.interior import Interior
from monitor.rating.circuit.loss_formulae import Position

# Permittivity, and tan delta up to and above 36 kV. XLPE is the thesis's table 3; the others are recalled.
_DIELECTRICS = {
    "XLPE": (2.5, 0.004, 0.001),
    "PE": (2.3, 0.001, 0.001),
    "EPR": (3.0, 0.02, 0.005),
    "EPDM": (3.0, 0.02, 0.005),
    "PVC": (8.0, 0.1, 0.1),
    "paper": (4.0, 0.01, 0.01),
}
_OTHER_DIELECTRIC = (4.0, 0.05, 0.05)
_HIGH_VOLTAGE_WALL_M = 0.0095
"""Insulation this thick is for over 36 kV, where dielectric loss cannot be left out."""
_SCREEN_BELOW_CONDUCTOR_K = 10.0
"""Assumed only for the sharing of current between parallel cables, which it hardly moves."""


class ScreenLoss(NamedTuple):
    """Both in ohm/m: heat per ampere squared in the conductor under the screen."""

    circulating: float
    eddy: float


class Losses:
    """`index` is a cable's place in the layout. Each loss is per ampere squared as the meter reads it."""

    def __init__(self, cable: Cable, layout: Layout, interior: Interior) -> None:
        self.cable, self.layout, self.interior = cable, layout, interior
        construction, where = cable.construction, cable.installation
        self.omega_rad_per_s = 2 * math.pi * cable.frequency_hz
        self.single = construction.cores == 1
        self.spacing_m = layout.cable_spacing_m if self.single else construction.core_spacing_m
        self.screens = interior.screens
        self.steel_armour = next((s for s in interior.common_metals if s.metal_name == "steel"), None)
        self.in_steel_pipe = where.duct is not None and where.duct.material == "steel"
        self._check()
        self.magnetic_factor = 1.0
        if self.steel_armour or self.in_steel_pipe:
            self.magnetic_factor = 1.7 if cable.method == "neher-mcgrath" else 1.5

        self.impedance: parallel.Phasors | None = None
        self.currents = np.full(len(layout.cables_m), 1 / where.parallel, dtype=complex)
        """Each cable's current for 1 A in its phase."""
        if layout.phases and where.parallel > 1:
            self._share_current()

    def _check(self) -> None:
        cable, conductor = self.cable, self.cable.construction.conductor
        dc_ohm_per_m = conductor.dc_resistance_ohm_per_m(cable.max_temperature_c)
        check_proximity_range(dc_ohm_per_m, cable.frequency_hz, conductor.kp)
        for shell in self.screens + self.interior.common_metals:
            if shell.layer.role == "wire-screen" and not shell.layer.wires:
                raise InputError("a wire-screen needs its number of wires, and their wire_diameter")
        if not self.omega_rad_per_s:
            return
        if any(shell.metal_name == "steel" for shell in self.screens):
            raise InputError("steel around a single core has magnetic losses that no formula here covers")
        if self.single and self.in_steel_pipe and self.layout.cables_per_body == 1:
            raise InputError(
                "a steel duct around one phase overheats by induction; all conductors must share it"
            )
        if cable.installation.bonding == "cross-bonded" and not self.layout.phases:
            raise InputError('bonding = "cross-bonded" is for three phases of single-core cables')

    def _share_current(self) -> None:
        cable, rated_c = self.cable, self.cable.max_temperature_c
        sheath = None
        if self.screens and cable.installation.bonding == "both-ends":
            screens_c = [rated_c - _SCREEN_BELOW_CONDUCTOR_K] * len(self.screens)
            sheath = (self.screen_diameter_m / 2, self.screen_ohm_per_m(screens_c))
        radius_m, ohm_per_m = (
            cable.construction.conductor.diameter_m / 2,
            self._conductor_at(rated_c, cable.frequency_hz),
        )
        axes_m = self.layout.cables_m
        self.impedance = parallel.impedance_ohm_per_m(axes_m, radius_m, ohm_per_m, cable.frequency_hz, sheath)
        self.currents = parallel.cable_currents(self.impedance, self.layout.phases)
        self._eddy_coefficients = parallel.eddy_coefficients(axes_m, self.currents, self.spacing_m)

    def skin_and_proximity(
        self, conductor_c: float, frequency_hz: float | None = None
    ) -> tuple[float, float]:
        """Of the fundamental, unless told."""
        conductor, conductors = self.cable.construction.conductor, 3 if self.cable.is_three_phase else 2
        frequency_hz = frequency_hz or self.cable.frequency_hz
        return skin_and_proximity(
            conductor, conductor_c, frequency_hz, conductor.diameter_m / self.spacing_m, conductors
        )

    def _conductor_at(self, conductor_c: float, frequency_hz: float) -> float:
        """R = R' (1 + y_s + y_p); steel around the cores raises both terms (clause 2.1, and TB 880)."""
        dc_ohm_per_m = self.cable.construction.conductor.dc_resistance_ohm_per_m(conductor_c)
        return dc_ohm_per_m * (
            1 + self.magnetic_factor * sum(self.skin_and_proximity(conductor_c, frequency_hz))
        )

    def conductor_ohm_per_m(self, conductor_c: float) -> float:
        return harmonics.in_phase(self.cable, partial(self._conductor_at, conductor_c))

    def neutral_ohm_per_m(self, neutral_c: float) -> float:
        return harmonics.in_neutral(self.cable, partial(self._conductor_at, neutral_c))

    @property
    def screen_diameter_m(self) -> float:
        """Screens bonded together act as one, of their root-mean-square diameter."""
        return math.sqrt(sum(shell.mean_diameter_m**2 for shell in self.screens) / len(self.screens))

    @property
    def reactance_ohm_per_m(self) -> float:
        """X, or X1 of a transposed flat formation (clause 2.3.2)."""
        spacing_m = self.spacing_m * (2 ** (1 / 3) if self.cable.installation.transposed else 1)
        reactance = formulae.sheath_reactance_ohm_per_m(
            self.omega_rad_per_s, spacing_m, self.screen_diameter_m
        )
        return reactance * self.interior.lay_factor

    def screen_ohm_per_m(self, screens_c: Sequence[float]) -> float:
        """A core's screens in parallel, each at its own temperature."""
        siemens_m = sum(
            1 / shell.metal_ohm_per_m(at_c) for shell, at_c in zip(self.screens, screens_c, strict=True)
        )
        return self.interior.lay_factor / siemens_m

    def position(self, index: int) -> Position:
        """In a circuit with one cable per phase. Two cables have a trefoil's circulating loss (clause 2.3.1)."""
        if self.layout.trefoil or not self.layout.phases:
            return "trefoil"
        if index == 1:
            return "middle"
        return "lagging" if (self.layout.phases[index] - self.layout.phases[1]) % 3 == 1 else "leading"

    def screen_losses(self, index: int, screens_c: Sequence[float]) -> list[ScreenLoss]:
        """For each metal layer of one core. They share the circulating loss by their conductance."""
        if not self.screens or not (self.omega_rad_per_s or self.cable.returns_by_screen):
            return [ScreenLoss(0.0, 0.0)] * len(self.screens)
        sheath_ohm_per_m = self.screen_ohm_per_m(screens_c)
        circulating = harmonics.in_phase(self.cable, partial(self._circulating_at, index, sheath_ohm_per_m))
        losses = []
        for shell, shell_c in zip(self.screens, screens_c, strict=True):
            own_ohm_per_m, eddy = shell.metal_ohm_per_m(shell_c) * self.interior.lay_factor, 0.0
            if self.omega_rad_per_s and self.cable.installation.eddy_losses and not shell.layer.wires:
                eddy = harmonics.in_phase(
                    self.cable, partial(self._eddy_at, index, shell, shell_c, sheath_ohm_per_m)
                )
            losses.append(ScreenLoss(circulating * sheath_ohm_per_m / own_ohm_per_m, eddy))
        return losses

    def _reactance_at(self, frequency_hz: float) -> float:
        return self.reactance_ohm_per_m * frequency_hz / self.cable.frequency_hz

    def _circulating_at(self, index: int, sheath_ohm_per_m: float, frequency_hz: float) -> float:
        where = self.cable.installation
        if where.bonding == "single-point":
            return 0.0
        if self.cable.returns_by_screen:
            return sheath_ohm_per_m
        if self.impedance is None:
            position = "trefoil" if where.transposed else self.position(index)
            loss = formulae.circulating_loss_ohm_per_m(
                position, 2 * math.pi * frequency_hz, sheath_ohm_per_m, self._reactance_at(frequency_hz)
            )
        else:
            radius_m = self.screen_diameter_m / 2
            coupling = parallel.sheath_coupling(
                self.layout.cables_m, radius_m, sheath_ohm_per_m, frequency_hz
            )
            loss = sheath_ohm_per_m * float(abs(coupling[index] @ self.currents / self.currents[index])) ** 2
        if where.bonding == "cross-bonded":
            loss *= formulae.cross_bonding_factor(where.minor_sections)
        return loss * (1.5 if self.magnetic_factor > 1 else 1)  # Clause 2.3.10.

    def _eddy_at(
        self, index: int, shell: Shell, shell_c: float, sheath_ohm_per_m: float, frequency_hz: float
    ) -> float:
        where, omega_rad_per_s = self.cable.installation, 2 * math.pi * frequency_hz
        left = 1.0
        if where.bonding == "both-ends":
            as_trefoil = self.layout.trefoil or not self.layout.phases or where.transposed
            left = formulae.eddy_reduction(
                as_trefoil, omega_rad_per_s, sheath_ohm_per_m, self._reactance_at(frequency_hz)
            )
        sheath = (
            omega_rad_per_s,
            shell.metal_ohm_per_m(shell_c) * self.interior.lay_factor,
            shell.metal_resistivity_ohm_m(shell_c),
            shell.outer_diameter_m,
            shell.thickness_m,
            self.spacing_m,
        )
        if self.impedance is None:
            of_pair = None if self.cable.is_three_phase else formulae.PAIR_EDDY_COEFFICIENT
            return left * formulae.eddy_loss_ohm_per_m(self.position(index), *sheath, of_pair)
        # Parallel cables have no named position: take the real field, and the worst correction to it.
        coefficient = float(self._eddy_coefficients[index])
        positions: list[Position] = ["trefoil"] if self.layout.trefoil else ["middle", "leading", "lagging"]
        return left * max(
            formulae.eddy_loss_ohm_per_m(position, *sheath, coefficient) for position in positions
        )

    def common_loss(self, shell: Shell, shell_c: float, screens_c: Sequence[float]) -> float:
        """Per loaded core, in a sheath or armour around all cores."""

        def at(frequency_hz: float) -> float:
            loss = common_metal_loss_ohm_per_m(self.cable.construction, shell, shell_c, frequency_hz)
            if self.screens and shell.metal_name == "steel":  # Their currents shield it (clause 2.4.2.5).
                sheath_ohm_per_m = self.screen_ohm_per_m(screens_c)
                loss *= max(
                    0.0, 1 - self._circulating_at(0, sheath_ohm_per_m, frequency_hz) / sheath_ohm_per_m
                )
            return loss

        return harmonics.in_phase(self.cable, at) if self.omega_rad_per_s else 0.0

    @property
    def pipe_ohm_per_m(self) -> float:
        """Per core. Steel armour keeps the field from the pipe."""
        duct = self.cable.installation.duct
        if duct is None or not self.in_steel_pipe or self.steel_armour:
            return 0.0
        return harmonics.in_phase(
            self.cable,
            lambda hz: formulae.steel_pipe_loss_ohm_per_m(
                2 * math.pi * hz, self.spacing_m, duct.inner_diameter_m
            ),
        )

    def capacitance_and_dielectric_loss(self) -> tuple[float, float]:
        """F/m and W/m of one core: Wd = omega C U0^2 tan delta (clause 2.2). Unscreened cores have neither."""
        construction = self.cable.construction
        voltage_v = self.cable.voltage_v or construction.rated_voltage_v
        walls = [shell for shell in construction.core_shells() if shell.layer.role == "insulation"]
        if not self.screens:
            return 0.0, 0.0
        if (
            voltage_v is None
            and self.omega_rad_per_s
            and sum(wall.thickness_m for wall in walls) >= _HIGH_VOLTAGE_WALL_M
        ):
            raise InputError("give the cable's voltage: with insulation this thick, dielectric loss matters")
        elastance, lossy_elastance = 0.0, 0.0
        for wall in walls:
            usual, medium, high = _DIELECTRICS.get(wall.layer.material or "XLPE", _OTHER_DIELECTRIC)
            tan_delta = wall.layer.tan_delta
            if tan_delta is None:
                tan_delta = high if (voltage_v or 0) > 36e3 else medium
            permittivity = wall.layer.permittivity or usual
            each = 1 / formulae.capacitance_f_per_m(
                permittivity, wall.inner_diameter_m, wall.outer_diameter_m
            )
            elastance, lossy_elastance = elastance + each, lossy_elastance + each * tan_delta
        capacitance = self.interior.lay_factor / elastance
        return capacitance, self.omega_rad_per_s * capacitance * (
            voltage_v or 0
        ) ** 2 / 3 * lossy_elastance / elastance
