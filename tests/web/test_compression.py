import gzip

import pytest
from aiohttp.test_utils import make_mocked_request

from monitor.web.compression import as_accepted, gzipped
from monitor.web.pacing import paced


@pytest.mark.parametrize(
    ("accepted", "packed"),
    [("gzip", True), ("br, GZIP;q=0.5", True), ("", False), ("identity", False), ("gzip; q=0, br", False)],
)
async def test_a_body_is_gzipped_only_for_a_client_that_takes_it(accepted, packed):
    request = make_mocked_request("GET", "/metrics", {"Accept-Encoding": accepted})
    response = await as_accepted(request, await gzipped(paced(["a line\n"] * 99)), "text/plain")
    assert ("Content-Encoding" in response.headers) == packed
    assert (gzip.decompress(response.body) if packed else response.body) == b"a line\n" * 99
