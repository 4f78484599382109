"""A cable's cross-section, layer by layer."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.cables.cable import Cable
from monitor.cables.layers import Shell
from monitor.rating.field.outline import Outline, Points, circle

_COLOURS = {
    "copper": "#d9894b",
    "aluminium": "#b9c2cc",
    "semiconductor": "#4a4a4a",
    "insulation": "#f4efd9",
    "bedding": "#cdbb94",
    "filler": "#ddd2b8",
    "jacket": "#6f7f8c",
}
_OTHER_METAL, _BETWEEN_WIRES = "#8d949c", "#ececec"


class Part(NamedTuple):
    outlines_m: list[Points]
    colour: str
    description: str = ""


def parts_of(cable: Cable, corners: int) -> Iterator[Part]:
    """From the outside in, so that each covers the middle of the one before. A circle has this many corners."""
    construction, conductor = cable.construction, cable.construction.conductor
    outline = Outline.of(construction)

    def around_all(radius_m: float, count: int) -> list[Points]:
        ring_m = outline.ring(radius_m, count, 2 * np.pi * radius_m / count)
        return [ring_m[np.argsort(np.arctan2(*ring_m.T))]]

    layers = (
        (construction.common_shells(), around_all),
        (construction.core_shells(cable.voltage_v), outline.core_faces),
    )
    for shells, faces in layers:
        for shell in reversed(shells):
            colour = _COLOURS.get(
                shell.metal_name if shell.layer.is_metallic else shell.layer.role, _OTHER_METAL
            )
            faces_m = faces(shell.outer_diameter_m / 2, corners)
            if shell.layer.wires and shell.layer.wires <= 2 * corners:
                axes_m = np.vstack(faces(shell.mean_diameter_m / 2, shell.layer.wires))
                yield Part(faces_m, _BETWEEN_WIRES)
                faces_m = [axis_m + circle(shell.wire_diameter_m / 2, 10) for axis_m in axes_m]
            yield Part(faces_m, colour, _described(shell))
    words = f"conductor, {conductor.material}, {conductor.area_m2 * 1e6:.4g} mm²"
    yield Part(
        outline.core_faces(conductor.diameter_m / 2, corners),
        _COLOURS.get(conductor.material, _OTHER_METAL),
        words,
    )


def _described(shell: Shell) -> str:
    layer, size = shell.layer, f"{shell.thickness_m * 1e3:.3g} mm"
    if layer.wires:
        return (
            f"{layer.role}, {shell.metal_name}, {layer.wires} wires of {shell.wire_diameter_m * 1e3:.3g} mm"
        )
    if layer.is_metallic:
        return f"{layer.role}, {shell.metal_name}, {size}"
    words = layer.role, layer.material, size, f"{shell.thermal_resistivity_k_m_per_w:.3g} K·m/W"
    return ", ".join(filter(None, words))
