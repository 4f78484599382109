"""cpppo's own simulator of a Logix controller, on loopback and without UDP. Its argument is the port."""

import json
import os
import sys
import threading
import time

from cpppo.server.enip import main as enip

TYPES = {"Ia": "REAL", "Ib": "REAL", "Ic": "REAL", "Air": "INT", "Jacket": "REAL", "Closed": "BOOL"}
TYPES |= {"Beat": "DINT", "IbFault": "BOOL", "Amps": "REAL[3]", "Status": "DINT"}


def beat():
    while True:
        enip.tags["Beat"].attribute[0] += not state.get("halted")
        time.sleep(0.02)


def follow():
    while len(dict(enip.tags)) < len(TYPES):
        time.sleep(0.02)
    threading.Thread(target=beat, daemon=True).start()
    for line in sys.stdin:
        state.update(json.loads(line))
        for name, value in (state | {"IbFault": state["bad"], "Status": 8 * state["Closed"]}).items():
            if name in TYPES:
                enip.tags[name].attribute[0] = value
        enip.tags["Amps"].attribute[2] = state["Ic"]
        print("taken", flush=True)
    os._exit(0)


state = {}
threading.Thread(target=follow, daemon=True).start()
tags = [f"{name}={kind}" for name, kind in TYPES.items()]
enip.main(["--no-config", "--no-udp", "--address", f"127.0.0.1:{sys.argv[1]}", *tags])
