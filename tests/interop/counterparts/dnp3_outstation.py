"""opendnp3's outstation 1024, for master 1, on loopback. Its argument is the port."""

import json
import os
import sys

import opendnp3 as dnp3

ONLINE, COMM_LOST = 0x01, 0x04


class Commands(dnp3.ICommandHandler):
    def Begin(self):
        pass

    def End(self):
        pass


class Application(dnp3.IOutstationApplication):
    pass


manager, commands, application = dnp3.DNP3Manager(1), Commands(), Application()
endpoint = dnp3.IPEndpoint("127.0.0.1", int(sys.argv[1]))
channel = manager.AddTCPServer(
    "relay", dnp3.levels.NOTHING, dnp3.ServerAcceptMode.CloseExisting, endpoint, None
)
config = dnp3.OutstationStackConfig(dnp3.DatabaseConfig(600))  # So that a reply takes several fragments.
config.outstation.eventBufferConfig = dnp3.EventBufferConfig.AllTypes(100)
config.outstation.params.allowUnsolicited = True
config.link.LocalAddr, config.link.RemoteAddr = 1024, 1
outstation = channel.AddOutstation("relay", commands, application, config)
for line in sys.stdin:
    state, update = json.loads(line), dnp3.UpdateBuilder()
    for index, name in {0: "Ia", 1: "Ib", 2: "Ic", 3: "Air", 599: "Jacket"}.items():
        bad = COMM_LOST if state["bad"] is True else state["bad"]
        update.Update(dnp3.Analog(state[name], dnp3.Flags(bad if bad and name == "Ib" else ONLINE)), index)
    update.Update(dnp3.Binary(state["Closed"], dnp3.Flags(ONLINE)), 0)
    position = dnp3.DoubleBit.DETERMINED_ON if state["Closed"] else dnp3.DoubleBit.DETERMINED_OFF
    update.Update(dnp3.DoubleBitBinary(position), 7)
    outstation.Apply(update.Build())
    outstation.Enable()
    print("taken", flush=True)
os._exit(0)
