"""Time cable-thermal-model on TB 880 case 0. Runs in the peer's own virtual environment, and prints JSON."""

import json
import sys
import time
from pathlib import Path

import cable_thermal_model as peer
import numpy as np
import pandas as pd
from cable_thermal_model.cable.schemas.circuit_schemas import CircuitInSoilFromCableIdInputSchema


def main(currents_file: str, spacing_s: str, depth_m: str, repeats: str) -> None:
    currents_a, began_s = np.load(currents_file), time.process_time()
    specs = Path(peer.__file__).parent.parent / "data" / "cable_specs_TB880.csv"
    ground = peer.StaticEnvSoil()
    ground.add_circuit_from_cable_id(
        CircuitInSoilFromCableIdInputSchema(
            x=0,
            y=-float(depth_m),
            circuit_name="feeder",
            cable_id="XLPE 76/132kV 1x630 mm2 Cu",
            cable_source_file_path=specs,
            circuit_type=peer.CircuitType.Trefoil,
            bonding_type=peer.BondingType.TwoSided,
        )
    )
    conditions = {"ambient_temperature": 20.0, "soil_thermal_resistivity": 1.0, "soil_thermal_capacity": 2e6}
    times = pd.date_range("2026-01-01", periods=len(currents_a), freq=f"{spacing_s}s")
    scenario = pd.DataFrame({"load_feeder": currents_a, **conditions}, index=times)
    model = peer.ModelFactory.create_model(ground)
    build_s = time.process_time() - began_s

    def seconds(rows: int) -> float:
        began_s = time.process_time()
        model.run(scenario[:rows])
        return time.process_time() - began_s

    call_s = min(seconds(2) for _ in range(10))
    step_s = (min(seconds(len(scenario)) for _ in range(int(repeats))) - call_s) / (len(scenario) - 2)
    hottest_c = model.run(scenario).result.xs("Conductor", axis=1, level=-1).to_numpy().max()
    print(json.dumps({"build_s": build_s, "step_s": step_s, "call_s": call_s, "peak_c": float(hottest_c)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
