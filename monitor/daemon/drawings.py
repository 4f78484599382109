"""Each cable's drawing for the status page. It is made when first asked for, so that no start waits for it."""

import asyncio
from functools import lru_cache

from monitor.cables.cable import Cable, with_field_t2


class Drawings:
    def __init__(self) -> None:
        self._one_at_a_time = asyncio.Lock()

    async def svg(self, cable: Cable, *, fahrenheit: bool) -> str:
        async with self._one_at_a_time:
            return await asyncio.to_thread(_svg, cable, fahrenheit)


@lru_cache(maxsize=64)
def _svg(cable: Cable, fahrenheit: bool) -> str:
    # Imported on demand: a start from the cache needs no field solver.
    from monitor.rating.drawing.page import drawing_of
    from monitor.rating.drawing.picture import as_svg

    return as_svg(drawing_of({"As described": with_field_t2(cable)}, fahrenheit=fahrenheit))
