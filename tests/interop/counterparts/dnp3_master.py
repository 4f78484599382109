"""opendnp3's master 1, for outstation 1024 on loopback. Its argument is the port. It prints what it receives."""

import json
import os
import sys

import opendnp3 as dnp3


def say(**words):
    os.write(1, json.dumps(words).encode() + b"\n")


class Points(dnp3.ISOEHandler):
    def BeginFragment(self, info):
        self.unsolicited = info.unsolicited

    def EndFragment(self, info):
        pass

    def Process(self, info, values):
        for each in values:
            point = {
                "value": each.value.value,
                "flags": each.value.flags.value,
                "time_ms": each.value.time.value,
            }
            say(kind=info.gv.name, index=each.index, unsolicited=self.unsolicited, **point)


class Application(dnp3.IMasterApplication):
    def OnTaskComplete(self, info):
        say(kind="task", task=info.type.name, result=info.result.name)


manager, points, application = dnp3.DNP3Manager(1), Points(), Application()
endpoints = [dnp3.IPEndpoint("127.0.0.1", int(sys.argv[1]))]
channel = manager.AddTCPClient(
    "scada", dnp3.levels.NOTHING, dnp3.ChannelRetry.Default(), endpoints, "127.0.0.1", None
)
config = dnp3.MasterStackConfig()
config.link.LocalAddr, config.link.RemoteAddr = 1, 1024
master = channel.AddMaster("scada", points, application, config)
for line in sys.stdin:
    state = json.loads(line)
    master.Enable()
    if state.get("scan"):
        group, variation, first, last = state["scan"]
        master.ScanRange(dnp3.GroupVariationID(group, variation), first, last, points)
    if state.get("operate"):
        command = dnp3.ControlRelayOutputBlock(dnp3.OperationType.LATCH_ON)
        master.DirectOperate(
            command, 23, lambda result: say(kind="control", states=[e.state.name for e in result.to_list()])
        )
    os.write(1, b"taken\n")
os._exit(0)
