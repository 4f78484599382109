"""What `cablewatch load-history` hands to the daemon, as the argument of its command."""

import base64
import json
from typing import NamedTuple, Self

from monitor.protection.types import Snapshot
from monitor.store.moment import Moment


class ReplayedHeat(NamedTuple):
    """A cable's heat at `moment`, as a replay of the file `origin` left it."""

    origin: str
    snapshot: Snapshot
    moment: Moment

    def as_text(self) -> str:
        _, _, hottest_c, _, network, numbers, layout, _ = self.snapshot
        return json.dumps(
            [self.origin, hottest_c, network, base64.b64encode(numbers).decode(), layout, self.moment]
        )

    @classmethod
    def from_text(cls, text: str) -> Self:
        origin, hottest_c, network, numbers, layout, moment = json.loads(text)
        snapshot = Snapshot(0.0, 0.0, hottest_c, frozenset(), network, base64.b64decode(numbers), layout)
        return cls(origin, snapshot, Moment(*moment))
