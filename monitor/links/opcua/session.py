"""One session with a server, through asyncua. Runs as a worker process."""

import asyncio
import hashlib
import ssl
import time
from collections import deque
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import unquote

from asyncua import ua
from asyncua.client.client import Client
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaStatusCodeError
from cryptography.hazmat.primitives.serialization import Encoding

from monitor.links.device import MOST_OFFERS, Device, Offers, Point, point_of
from monitor.links.worker import FAREWELL_S, serve

NODES_IN_ONE_READ = 100
LARGEST_MESSAGE = 4 * 2**20
LEAST_SESSION_S = 30.0
SERVER_STATE = ua.NodeId.from_string(f"i={ObjectIds.Server_ServerStatus_State}")

# A StatusCode's low word (OPC 10000-4, StatusCode). The other bits mean something only beside the first.
HAS_VALUE_BITS, LIMIT_BITS, AT_HIGH_LIMIT, HISTORIAN_BITS = 0x0400, 0x0300, 0x0200, 0x001F
NO_SUCH_NODE = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid")
LOGIN_REFUSED = ("BadUserAccessDenied", "BadIdentityToken", "BadUserSignatureInvalid")
CERTIFICATE_REFUSED = ("BadSecurityChecksFailed", "BadCertificate")
NOT_TRUSTED = "the server must be told to trust our certificate"


def judge(data: ua.DataValue) -> Point:
    """Only plain Good is a measurement. Its kinds, such as GoodLocalOverride, are not."""
    point = point_of(data.Value.Value if data.Value else None)
    status = data.StatusCode.value if data.StatusCode else 0
    name = ua.StatusCode(ua.UInt32(status & 0xFFFF0000)).name
    bits = status if status & HAS_VALUE_BITS else 0
    if name in NO_SUCH_NODE:
        return Point(cause="no-field", why="is not a variable that the server has")
    if bits & LIMIT_BITS == AT_HIGH_LIMIT and name in ("Good", "UncertainEngineeringUnitsExceeded"):
        return Point(point.value, "over-range", "is at its high limit")
    if status >> 16:
        return Point(point.value, "flagged", f"has the status {name}")
    if bits & HISTORIAN_BITS or bits & LIMIT_BITS == LIMIT_BITS:
        return Point(point.value, "flagged", "is marked as constant, or as taken from history")
    return point


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except UaStatusCodeError as error:
        name = ua.StatusCode(error.code).name
        if name.startswith(LOGIN_REFUSED):
            raise PermissionError(f"the server refused the login ({name})") from None
        if name.startswith(CERTIFICATE_REFUSED):
            raise ssl.CertificateError(f"{NOT_TRUSTED} ({name})") from None
        raise ConnectionError(f"the server says {name}") from None


class _Client(Client):
    async def open_secure_channel(self, renew: bool = False) -> None:
        """A server that does not trust us may just hang up, or send a fault that asyncua trips over."""
        try:
            await super().open_secure_channel(renew)
        except (AssertionError, ConnectionError):
            if renew or not self.security_policy.host_certificate:
                raise
            raise ssl.CertificateError(NOT_TRUSTED) from None


class Session(Device):
    def __init__(
        self,
        url: str,
        timeout_s: float,
        poll_s: float,
        username: str | None,
        password: str | None,
        security: dict[str, Any] | None = None,
        user: tuple[str, str] | None = None,
    ) -> None:
        self._url, self._timeout_s = url, timeout_s
        self._session_s = max(LEAST_SESSION_S, 3 * poll_s)
        self._username, self._password, self._security, self._user = username, password, security, user
        self._client: Client | None = None
        self._namespaces: list[str] = []

    async def read(self, names: Sequence[str]) -> list[Point]:
        with _explained():
            client = self._client or await self._connect()
            if any(name.startswith("nsu=") for name in names):  # A server may add one while it runs.
                self._namespaces = await client.get_namespace_array()
            state, *values = await self._values(client, [SERVER_STATE, *map(self._node_id, names)])
        if state.value and not state.cause:
            why = f"comes from a server whose state is {ua.ServerState(int(state.value)).name}"
            return [Point(each.value, "flagged", why) for each in values]
        return values

    async def offers(self, wait_s: float) -> Offers:
        with _explained():
            client = self._client or await self._connect()
            self._namespaces = await client.get_namespace_array()
            until_s, offers = time.monotonic() + wait_s, {}
            async for variables in _browse(client):
                for (node, path), point in zip(
                    variables.items(), await self._values(client, list(variables)), strict=True
                ):
                    offers[self._name(node)] = f"{path}: {point}"
                if len(offers) >= MOST_OFFERS or time.monotonic() > until_s:
                    return offers | {"...": "there may be more; the search ends at --wait"}
        return offers

    async def close(self) -> None:
        client, self._client = self._client, None
        if client:
            with suppress(TimeoutError):
                async with asyncio.timeout(min(self._timeout_s, FAREWELL_S / 2)):
                    await client.disconnect()
            client.disconnect_socket()

    async def _connect(self) -> Client:
        # Our polls are the watchdog. The library's own would give up on a reply that takes over a second.
        client = self._client = _Client(self._url, self._timeout_s, watchdog_intervall=self._session_s / 2)
        client.name = client.description = "Cablewatch"
        client.session_timeout, client.max_messagesize = round(1000 * self._session_s), LARGEST_MESSAGE
        await self._secure(client)
        if self._username:
            client.set_user(self._username)
            client.set_password(self._password or "")
        if self._user:
            client.user_certificate = await uacrypto.load_certificate(bytes.fromhex(self._user[0]))
            client.user_private_key = await uacrypto.load_private_key(bytes.fromhex(self._user[1]))
        await client.connect()
        return client

    async def _secure(self, client: Client) -> None:
        """asyncua trusts any server unless it is handed the one certificate that it may encrypt to."""
        security, modes = self._security, ua.MessageSecurityMode
        mode = modes.None_ if not security else modes.SignAndEncrypt if security["encrypt"] else modes.Sign
        policy = getattr(security_policies, f"SecurityPolicy{security['policy'] if security else 'None'}")
        endpoints = await client.connect_and_get_server_endpoints()
        suitable = [e for e in endpoints if (e.SecurityMode, e.SecurityPolicyUri) == (mode, policy.URI)]
        if not suitable:
            kinds = {
                f"{str(e.SecurityPolicyUri).rpartition('#')[2]} ({e.SecurityMode.name})" for e in endpoints
            }
            raise ConnectionError(
                f"check `security` and `policy`; the server offers {', '.join(sorted(kinds))}"
            )
        if not security:
            return
        first_of_chain = uacrypto.x509_from_der(suitable[0].ServerCertificate)  # type: ignore[no-untyped-call]
        content = first_of_chain.public_bytes(Encoding.DER)
        if (fingerprint := hashlib.sha256(content).hexdigest()) != security["fingerprint"]:
            raise ssl.CertificateError(
                f"the server's certificate is not the pinned one. Its fingerprint is {fingerprint}; "
                "compare that on the server itself before you pin it"
            )
        client.application_uri = security["uri"]
        certificate, key = map(bytes.fromhex, security["identity"])
        await client.set_security(policy, certificate, key, server_certificate=content, mode=mode)

    async def _values(self, client: Client, nodes: list[ua.NodeId]) -> list[Point]:
        points: list[Point] = []
        for first in range(0, len(nodes), NODES_IN_ONE_READ):
            some = nodes[first : first + NODES_IN_ONE_READ]
            values = await client.uaclient.read_attributes(some, AttributeIds.Value)
            points += (judge(value) for _, value in zip(some, values, strict=True))
        return points

    def _node_id(self, name: str) -> ua.NodeId:
        if not name.startswith("nsu="):
            return ua.NodeId.from_string(name)
        uri, _, identifier = name.removeprefix("nsu=").partition(";")
        for index, known in enumerate(self._namespaces):
            if known in (uri, unquote(uri)):
                return ua.NodeId.from_string(f"ns={index};{identifier}")
        return ua.NodeId()  # Which no server has.

    def _name(self, node: ua.NodeId) -> str:
        """By its namespace's URI, since an index can move."""
        uri = self._namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
        return f"nsu={uri};{node.to_string().partition(';')[2]}"


async def _browse(client: Client) -> AsyncIterator[dict[ua.NodeId, str]]:
    """The variables of each folder with their paths, breadth first, without the standard's own."""
    waiting = deque([(client.get_objects_node(), "")])
    seen = set()
    while waiting:
        parent, path = waiting.popleft()
        variables = {}
        for child in await parent.get_children_descriptions():
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex, child.NodeId.NodeIdType)
            is_property = child.ReferenceTypeId.Identifier == ObjectIds.HasProperty
            if node.NamespaceIndex and node not in seen and not is_property:
                seen.add(node)
                waiting.append((client.get_node(node), f"{path}{child.BrowseName.Name}/"))
                if child.NodeClass == ua.NodeClass.Variable:
                    variables[node] = f"{path}{child.BrowseName.Name}"
        yield variables


if __name__ == "__main__":
    serve(Session)
