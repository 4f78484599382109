"""Types with four cores, sectors or armour, as tables."""

import tomllib

from tests.rigs.support import DATA

SHAPES = tomllib.loads((DATA / "rating" / "shapes.toml").read_text())["type"]
DRIVE = {"spectrum": {"5": "35 %", "7": "15 %", "11": "8 %"}, "meter": "fundamental"}
LIGHTING = {"spectrum": {"3": "60 %", "5": "20 %"}, "meter": "true-rms"}
COAL = {"kind": "covered", "cover": {"material": "coal", "thickness": "100 mm"}}
BOREHOLE = {"kind": "borehole", "diameter": "150 mm"}


def low_voltage(cores, shape="round", armour=None, jacket="PVC"):
    """150 mm^2 of aluminium in PVC. `armour` is the metal of its wires."""
    inner = [{"role": "bedding", "thickness": "1.4 mm"}]
    inner += [
        {"role": "armour", "material": armour, "thickness": "2.5 mm", "wires": 24 if cores == 1 else 40}
    ]
    return {
        "cores": cores,
        "max_temperature": "70 degC",
        "conductor": {
            "material": "aluminium",
            "area": "150 mm^2",
            "resistance": "0.206 ohm/km",
            "shape": shape,
        },
        "layers": [{"role": "insulation", "material": "PVC", "thickness": "1.8 mm"}],
        "common_layers": [
            *(inner if armour else []),
            {"role": "jacket", "material": jacket, "thickness": "2.5 mm"},
        ],
    }
