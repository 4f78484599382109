"""What only one protocol has, against another author's implementation."""

import asyncio
import hashlib
import re
import ssl
from contextlib import closing, suppress

import pytest

from tests.interop import plants
from tests.interop.counterpart import Counterpart
from tests.rigs.commands import RELAY
from tests.rigs.daemon import relay_cable
from tests.rigs.links import running
from tests.rigs.opcua import make_certificate
from tests.rigs.support import cablewatch, eventually

USUAL_A = 61.5, 62.25, 63.75


def without(link, *keys):
    return re.sub(rf"(?m)^({'|'.join(keys)}) = .*\n", "", link)


async def test_opcua_logins_policies_and_refusals(tmp_path, site_of):
    with plants.opcua(tmp_path) as plant:
        link, stranger = plant.link, make_certificate(tmp_path, "stranger")
        anonymous = without(link, "username", "password")
        pem = (tmp_path / "pki/server/own/certs/certificate.pem").read_text()
        fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest()
        unpinned = without(link, "server_certificate")
        accepted = [
            anonymous + 'user_certificate = "user.pem"\nuser_key = "user.key"\n',
            unpinned + f'server_fingerprint = "{fingerprint.upper()}"\npolicy = "Aes256Sha256RsaPss"\n',
            link + 'security = "sign"\npolicy = "Aes128Sha256RsaOaep"\n',
            without(anonymous, "certificate", "key", "server_certificate") + 'security = "none"\n',
        ]
        refused = [
            (link.replace("sesame", "wrong"), "login", "refused the login"),
            (anonymous + 'user_certificate = "stranger.pem"\nuser_key = "stranger.key"\n', "login", "login"),
            (unpinned + f'server_certificate = "{stranger}"\n', "certificate", "not the pinned one"),
            (unpinned + 'server_fingerprint = "?"\n', "certificate", fingerprint),
            (link.replace("/client.", "/stranger."), "certificate", "trust our certificate"),
        ]
        cable = relay_cable("a", source=plant.currents)
        for table in accepted:
            async with running(site_of(table + cable)) as inputs:
                await inputs.shows(*USUAL_A)
        for table, cause, words in refused:
            async with running(site_of(table + cable)) as inputs:
                await eventually(lambda: inputs.health().errors, cause)
                assert words in inputs.health().last_error and cause in inputs.health().errors
                assert not inputs.seen()


async def test_opcua_forced_values_a_server_under_test_and_a_wrong_node(tmp_path, site_of):
    with plants.opcua(tmp_path) as plant:
        wrong = relay_cable("wrong", source='opcua = "plant", nodes = ["ns=2;s=Ix", "nsu=urn:other;s=Ia"]')
        async with running(site_of(plant.link + relay_cable("a", source=plant.currents) + wrong)) as inputs:
            await inputs.counts("no-field", 2, "wrong")
            for key, word in (("bad", "GoodLocalOverride"), ("bad", "BadSensorFailure"), ("server", "Test")):
                await inputs.shows(*USUAL_A)
                plant.device.once(Ib=1.0, **{key: word})
                await eventually(lambda word=word: word in str(inputs.health().last_error), word)
                await inputs.loses_data()
                plant.device.set()
            assert inputs.seen() == set(USUAL_A) and not inputs.seen("wrong")


async def test_enip_halted_controller(tmp_path, site_of):
    with plants.enip(tmp_path) as plant:
        plant.device.set(halted=True)
        site = site_of(plant.link + relay_cable("a", source=f'{plant.currents}, stale_after = "1 s"'))
        async with running(site) as inputs:
            await inputs.counts("heartbeat")
            assert not inputs.seen()
            plant.device.set(halted=False)
            await inputs.shows(*USUAL_A)
            inputs.trail.clear()
            plant.device.set(halted=True)
            await inputs.loses_data()
            await inputs.counts("heartbeat", inputs.health().errors["heartbeat"] + 3)
            assert inputs.never_cooled_without_data()


async def test_enip_reply_that_is_cut_short(tmp_path, site_of):
    """On its own, pylogix would spin for ever."""
    cut = asyncio.Event()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", plant.device.port)
        with closing(writer), closing(far_writer):
            while request := await reader.read(4096):
                far_writer.write(request)
                reply = await far_reader.read(4096)
                writer.write(reply[:30] if cut.is_set() else reply)
                if cut.is_set():
                    cut.clear()
                    break

    with plants.enip(tmp_path) as plant:
        async with await asyncio.start_server(relay, "127.0.0.1", 0) as server:
            link = plant.link.replace(f":{plant.device.port}", f":{server.sockets[0].getsockname()[1]}")
            async with running(site_of(link + relay_cable("a", source=plant.currents))) as inputs:
                await inputs.shows(*USUAL_A)
                cut.set()
                await inputs.counts("connection")
                assert "hung up" in inputs.health().last_error and "worker" not in inputs.health().errors
                await inputs.more_samples(2)
                assert inputs.seen() == set(USUAL_A)


def test_enip_tags_are_listed_before_any_source_and_beside_a_wrong_one(tmp_path):
    site = tmp_path / "site.toml"
    with Counterpart("enip_tag_list.py") as controller:
        link = f'[enip.plc]\nurl = "tcp://127.0.0.1:{controller.port}"\n'
        site.write_text(link + RELAY)
        result = cablewatch("probe", site, "--list")
        assert result.returncode == 0, result.stdout + result.stderr
        for line in ("S11  DINT", "Amps[0]  REAL, the first of 3", "Miner  a structure"):
            assert f"\n  {line}\n" in result.stdout

        sources = {"right": '["Amps[1]"]', "wrong": '["MinerCurent"]', "whole": '["Miner"]'}
        cables = (relay_cable(name, source=f'enip = "plc", tags = {tags}') for name, tags in sources.items())
        site.write_text(link + "".join(cables))
        result = cablewatch("probe", site)
    assert result.returncode == 1
    for words in ("right, current: ok", "MinerCurent is not a tag", "Miner is not a single number"):
        assert words in result.stdout
    assert "MinerCurrent  REAL" in result.stdout and "more; --list shows them" in result.stdout


async def test_dnp3_flags_variations_and_a_wrong_point(tmp_path, site_of):
    with plants.dnp3(tmp_path) as plant:
        cables = relay_cable("a", source=plant.currents)
        cables += relay_cable("wrong", source='dnp3 = "plant", points = [600]')
        async with running(site_of(plant.link + cables)) as inputs:
            await inputs.counts("no-field", cable="wrong")
            for flags, word in {
                0x03: "RESTART",
                0x09: "REMOTE",
                0x11: "LOCAL",
                0x41: "REFERENCE",
                0x21: "OVER",
            }.items():
                plant.device.set(bad=flags, Ib=1.0)
                await eventually(lambda word=word: word in str(inputs.health().last_error), word)
            assert "over-range" in inputs.reading().alarms and 1.0 not in inputs.seen()
        plant.device.set(bad=False, Ib=62.25)
        async with running(site_of(f"{plant.link}variation = 2\n{cables}")) as inputs:
            await inputs.shows(61, 62, 63)


async def test_sparkplug_late_join_history_compression_a_gap_and_deaths(tmp_path, site_of):
    with plants.sparkplug(tmp_path) as plant:
        node, heard = plant.device, plant.broker.client("#")
        node.set(quiet=True)
        async with running(site_of(plant.link + relay_cable("a", source=plant.currents))) as inputs:
            await inputs.shows(*USUAL_A)  # Its birth was before ours, so this took a rebirth.
            node.once(history=True)
            for current_a, algorithm in ((70.0, "GZIP"), (71.0, "DEFLATE")):
                node.set(quiet=False, compress=algorithm, Ia=current_a)
                await inputs.shows(current_a, *USUAL_A[1:])
            assert 999 not in inputs.seen() and inputs.health().errors.keys() <= {"sequence"}

            node.set(dead=True, compress=None)
            await inputs.counts("offline")
            await inputs.loses_data()
            node.set(dead=False, Ia=72.0)
            await inputs.shows(72, *USUAL_A[1:])

            gaps = inputs.health().errors.get("sequence", 0)
            node.once(skip=True)
            await inputs.counts("sequence", gaps + 1)
            node.set(Ia=73.0)
            await inputs.shows(73, *USUAL_A[1:])
            ours = {each.topic for each in heard.messages if not re.search("BIRTH|DATA|DEATH", each.topic)}
            assert ours == {"spBv1.0/mine/NCMD/lc1"}

            plant.broker.stop()
            await inputs.counts("connection")
            await asyncio.to_thread(plant.broker.start)
            node.set(Ia=74.0)
            await inputs.shows(74, *USUAL_A[1:])


@pytest.mark.parametrize(
    ("link", "source", "header"),
    [
        (
            '[opcua.x]\nsecurity = "none"\nurl = "opc.tcp',
            'opcua = "x", nodes = ["i=1"]',
            b"MSGF\xff\xff\xff\x7f",
        ),
        ('[enip.x]\nurl = "tcp', 'enip = "x", tags = ["Ia"]', b"\x65\x00\xff\xff"),
    ],
)
async def test_a_library_that_is_sent_an_endless_reply_only_fails_its_rounds(site_of, link, source, header):
    async def babble(reader, writer):
        with suppress(OSError), closing(writer):
            await reader.read(1)
            writer.write(header)
            while True:
                writer.write(b"\xff" * 2**16)
                await writer.drain()
                await asyncio.sleep(0.002)

    async with await asyncio.start_server(babble, "127.0.0.1", 0) as server:
        link += f'://127.0.0.1:{server.sockets[0].getsockname()[1]}"\ntimeout = "500 ms"\n'
        async with running(site_of(link + relay_cable("a", source=source))) as inputs:
            await eventually(lambda: sum(inputs.health().errors.values()) >= 2, "two failed rounds")
            assert not inputs.seen()
