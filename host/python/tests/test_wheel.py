"""The installed wheel, against `p25scm serve` on the simulated module.

xtask/scripts/check-python runs this. It names the program in P25SCM_PROGRAM, and the file of known
answers in P25SCM_VECTORS. The `cryptography` package checks the module's ciphertext.
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import p25scm
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from p25scm import Air, Event

VECTORS = {
    v["id"]: v for v in json.loads(Path(os.environ["P25SCM_VECTORS"]).read_text())["vectors"]
}
# A key at each CKR, from vectors on which op25 and dvmhost agree.
KEYED = {1: VECTORS["peer-p25p1-aes256-1"], 2: VECTORS["peer-p25p2-des-1"]}
# Only a test that fails waits for this long.
PATIENCE = 180
SPEECH = [bytes([number] * 11) for number in range(36)]


class Server:
    def __init__(self, folder):
        self.folder = folder
        self.uri = f"unix:{folder}/scm"
        self.start()

    def command(self, *words):
        return [os.environ["P25SCM_PROGRAM"], *words, "--esn-file", f"{self.folder}/esn"]

    def start(self):
        options = ["--socket", "scm", "--stall-timeout", "0", "--stream-quota", "8"]
        command = self.command("serve", "--device", "sim:module", *options)
        log = self.folder / "log"
        with log.open("w") as file:
            self.process = subprocess.Popen(command, cwd=self.folder, stderr=file)
        while "Serving" not in log.read_text():
            assert self.process.poll() is None, log.read_text()
            time.sleep(0.05)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def load(self, *rows):
        (self.folder / "keys.csv").write_text("\n".join(["sln,algid,kid,key,name", *rows]))
        command = self.command("keys", "load", "keys.csv", "--device", f"{self.uri}.keys")
        subprocess.run(command, cwd=self.folder, check=True)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("server"))
    try:
        server.load(*(f"{ckr},{v['alg']},{ckr}A,{v['key']},Key {ckr}" for ckr, v in KEYED.items()))
        yield server
    finally:
        server.stop()


@pytest.fixture
def module(server):
    with p25scm.connect(server.uri, timeout=PATIENCE) as module:
        yield module


def encrypted(frames, mi):
    """One Phase 1 superframe under the key at CKR 1, and the keystream of its first low speed data."""
    block = mi[:8] + Air.PHASE1.next_mi(mi)[:8]
    cipher = Cipher(algorithms.AES(bytes.fromhex(KEYED[1]["key"])), modes.ECB()).encryptor()
    keystream = b"".join(block := cipher.update(block) for _ in range(15))
    starts = (27 + 11 * n + 2 * ((n + 1) // 9) for n in range(18))
    result = [bytes(a ^ b for a, b in zip(f, keystream[at:])) for f, at in zip(frames, starts)]
    return result, keystream[115:117]


def test_the_package_is_the_installed_one():
    assert Path(p25scm.__file__).is_relative_to(sys.prefix)
    assert list(Path(p25scm.__file__).parent.glob("*.abi3.so"))


def test_a_call_is_encrypted_through_the_server(module):
    with module.transmit(ckr=1) as call:
        assert (call.algid, call.kid, call.ckr, call.air) == (0x84, 0x1A, 1, Air.PHASE1)
        mi = call.position.mi
        first = call.process(SPEECH[:9], low_speed_data=b"\0\0")
        rest = call.process([bytearray(frame) for frame in SPEECH[9:]])
    assert (first.position.mi, rest.position.index) == (mi, 9)
    assert (first.frames + rest.frames[:9], first.low_speed_data) == encrypted(SPEECH[:18], mi)
    assert rest.frames[9:] == encrypted(SPEECH[18:], Air.PHASE1.next_mi(mi))[0]


@pytest.mark.parametrize(("ckr", "algid", "air"), [(1, 0x84, Air.PHASE1), (2, 0x81, Air.PHASE2)])
def test_other_programs_calls_decrypt_across_a_loss(module, ckr, algid, air):
    vector = KEYED[ckr]
    clear, secret = ([bytes.fromhex(f) for f in vector[k]] for k in ("plaintext", "ciphertext"))
    with module.receive(algid=algid, kid=ckr << 4 | 0xA, air=air) as call:
        call.seek(bytes.fromhex(vector["mi"]), 1)
        assert call.process(secret[1:3]).frames == clear[1:3]
        assert call.skip(2).index == 5
        assert call.process(secret[5:]).frames == clear[5:]


@pytest.mark.parametrize(("air", "algid", "mi_octets"), [(Air.NXDN, 0x84, 8), (Air.DMR, 0x25, 4)])
def test_nxdn_and_dmr_have_their_own_signalling(module, air, algid, mi_octets):
    clear = [bytes(air.frame_octets)] * (air.frames_per_mi + 1)
    with module.transmit(ckr=1, air=air) as sender:
        sent = sender.process(clear)
        assert (sender.algid, len(sent.position.mi)) == (algid, mi_octets)
        assert sender.position.mi == air.next_mi(sent.position.mi)
    with module.receive(algid=algid, kid=0x1A, air=air) as receiver:
        receiver.seek(sent.position.mi)
        assert sent.frames != clear == receiver.process(sent.frames).frames


@pytest.mark.parametrize(
    ("name", "air"), [("p25-mi-chain", Air.PHASE1), ("nxdn-iv-chain", Air.NXDN)]
)
def test_mis_step_as_the_standards_show(name, air):
    chain = [bytes.fromhex(mi) for mi in VECTORS[name]["mi"]]
    assert [air.next_mi(mi) for mi in chain[:-1]] == chain[1:]
    assert [air.previous_mi(mi) for mi in chain[1:]] == chain[:-1]


def test_error_coding_corrects_a_flipped_bit():
    on_air = bytearray(Air.PHASE1.encode(SPEECH[5]))
    on_air[0] ^= 0x80
    decoded = Air.PHASE1.decode(on_air)
    assert (len(on_air), decoded.frame, decoded.corrected) == (18, SPEECH[5], 1)


def test_one_ended_stream_does_not_spoil_a_batch(module):
    with module.transmit(ckr=1) as ended, module.transmit(ckr=1) as live:
        ended.close()
        failure, output = module.process_many([(ended, SPEECH[:9]), (live, SPEECH[:9])])
    assert isinstance(failure, p25scm.StreamEndedError)
    assert output.frames == encrypted(SPEECH[:9], output.position.mi)[0]


def test_threads_share_a_module_while_one_waits_for_an_event(server, module):
    def talk(_):
        with module.transmit(ckr=1) as call:
            return call.process(SPEECH[:18])

    with ThreadPoolExecutor(5) as pool:
        event = pool.submit(module.next_event, PATIENCE)
        for output in pool.map(talk, range(8)):
            assert output.frames == encrypted(SPEECH[:18], output.position.mi)[0]
        server.load(f"3,aes128,3A,{'5A' * 16},Fire dispatch")
        assert event.result() == Event.KEYS_CHANGED
    keys = [(key.ckr, key.algid, key.kid, key.name) for key in module.ckrs()]
    assert keys[1:] == [(2, 0x81, 0x2A, "Key 2"), (3, 0x85, 0x3A, "Fire dispatch")]


def test_forgotten_streams_are_closed_and_the_quota_holds(module):
    streams = [module.receive(ckr=1) for _ in range(module.usage().stream_quota)]
    with pytest.raises(p25scm.BusyError):
        module.receive(ckr=1)
    del streams[1:]
    assert module.usage().own_streams == 1
    module.close()
    streams[0].close()
    assert not module.connected
    with pytest.raises(p25scm.Error, match="closed"):
        module.ckrs()


def test_mistakes_raise_exceptions_that_name_them(module):
    sender, receiver = module.transmit(ckr=1), module.receive(ckr=1)
    for kind, words, mistake in [
        (p25scm.NoKeyError, "CKR 9", lambda: module.transmit(ckr=9)),
        (p25scm.NoKeyError, "ADP", lambda: module.receive(algid=0xAA, kid=1)),
        (p25scm.UnreachableError, "p25scm serve", lambda: p25scm.connect("unix:absent")),
        (ValueError, "spi:", lambda: p25scm.connect("/dev/spidev0.0")),
        (ValueError, "either by ckr", lambda: module.transmit(ckr=1, kid=1)),
        (ValueError, "11 octets, not 7", lambda: sender.process([bytes(7)])),
        (ValueError, "do not suit", lambda: sender.process(SPEECH[:1], b"ab")),
        (ValueError, "cannot be set", lambda: sender.seek(b"12345678")),
        (ValueError, "no MI", lambda: receiver.process(SPEECH[:1])),
        (ValueError, "all zeros", lambda: receiver.seek(bytes(9))),
        (ValueError, "seconds", lambda: module.next_event(math.nan)),
        (ValueError, "longer than zero", lambda: module.set_timeout(0)),
        (TypeError, "frames", lambda: sender.process(SPEECH[0])),
    ]:
        with pytest.raises(kind, match=words):
            mistake()
    assert sender.position.index == 0


def test_a_hung_server_times_out_and_a_restarted_one_is_found_again(server, module):
    call = module.transmit(ckr=1)
    module.set_timeout(0.1)
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)
    with pytest.raises(p25scm.ServerTimeoutError):
        call.process(SPEECH[:9])
    server.stop()
    server.start()
    module.set_timeout(PATIENCE)
    events = [module.next_event(PATIENCE) for _ in range(2)]
    assert events == [Event.DISCONNECTED, Event.RECONNECTED]
    with pytest.raises(p25scm.StreamEndedError):
        call.process(SPEECH[:9])
    test_a_call_is_encrypted_through_the_server(module)


def test_the_live_example(server):
    command = [sys.executable, "live_call.py", server.uri]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "heard all 54 frames" in said
