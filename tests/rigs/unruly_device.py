"""A worker whose library misbehaves as the name that it is asked for says."""

import os

from monitor.links.device import Device, Point
from monitor.links.worker import MOST_MEMORY, serve


class Unruly(Device):
    async def read(self, names):
        while "spin" in names:
            pass
        if "swell" in names:
            bytearray(MOST_MEMORY)
        if "crash" in names:
            os._exit(1)
        return [Point(os.getpid())]

    async def close(self):
        pass


serve(Unruly)
