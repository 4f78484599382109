from contextlib import closing
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from monitor.protection.types.view import Minute
from monitor.store.history import HistoryStore
from monitor.web.api import Api


@pytest.mark.parametrize(("minutes", "step_s"), [(3, 60), (1500, 60), (1501, 120), (10_080, 180)])
async def test_merged_rows_say_their_step_and_keep_the_peak(tmp_path, minutes, step_s):
    """The page breaks its line at any longer step, so an outage must not pass for the usual one."""
    times_s = [1.8e9 + 60 * n + 86400 * (n > 3998) for n in range(4001)]
    rows = [
        ("feeder", Minute(at_s, 50, 95 if at_s == times_s[-2] else 51, 50, 70, 20, 0, 0)) for at_s in times_s
    ]
    with closing(HistoryStore(tmp_path, 10_000)) as store:
        await store.add(rows)
        app = web.Application()
        app.add_routes(Api(SimpleNamespace(names=["feeder"], history=store.read), "Site").routes())
        async with TestClient(TestServer(app)) as client:
            history = await (await client.get(f"/api/v1/history?cable=feeder&minutes={minutes}")).json()
    assert history["step_s"] == step_s
    assert max(row[history["columns"].index("peak_conductor_c")] for row in history["rows"]) == 95
