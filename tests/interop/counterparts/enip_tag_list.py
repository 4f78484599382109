"""cm-ethernetip's Logix controller, which lists its tags. On loopback, without UDP. Its argument is the port."""

import asyncio
import sys

from ethernetip.cip.identity_info import IdentityInfo
from ethernetip.logix import data_types as types
from ethernetip.logix.logix_dispatcher import LogixDispatcher
from ethernetip.logix.tag_database import TagDatabase, TemplateMember
from ethernetip.protocol.eip_adapter import EipAdapter


async def main():
    tags, identity = TagDatabase(), IdentityInfo(product_name="test")
    for number in range(18):  # It refuses to go on with a list that takes a second reply.
        tags.add_tag(f"S{number:x}", types.DINT)
    tags.add_tag("Amps", types.REAL, 3).write_real(4, 62.25)
    tags.add_struct_tag("Miner", tags.add_template("Machine", TemplateMember("Ia", types.REAL)))
    tags.add_tag("MinerCurrent", types.REAL)
    await EipAdapter(LogixDispatcher(tags, identity), identity).listen("127.0.0.1", int(sys.argv[1]))
    while await asyncio.to_thread(sys.stdin.readline):
        print("taken", flush=True)


asyncio.run(main())
