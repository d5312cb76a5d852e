"""A live P25 Phase 1 call, one logical data unit (LDU) at a time, as a console would handle it.

Run it with the socket of `p25scm serve`. It uses the module's first common key reference (CKR):

    python live_call.py unix:/run/p25scm/scm
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import p25scm

AIR = p25scm.Air.PHASE1
LDU_FRAMES = 9
# An LDU lasts 180 ms, and a console would wait a little less. A simulated module needs longer.
TIMEOUT_SECONDS = 60


@dataclass
class Sync:
    """The key, and the message indicator (MI) of the next superframe."""

    algid: int
    kid: int
    next_mi: bytes


@dataclass
class Ldu:
    """What goes over the air. Every second LDU has an encryption sync."""

    voice: list[bytes]
    sync: Sync | None


def transmit(module: p25scm.Module, ckr: int, speech: list[bytes]) -> Iterator[Ldu]:
    """An exception ends the call, so no clear frame is ever sent."""
    with module.transmit(ckr=ckr, air=AIR) as call:
        print(f"Header: key ID 0x{call.kid:04X}, MI {call.position.mi.hex().upper()}")
        for start in range(0, len(speech), LDU_FRAMES):
            output = call.process(speech[start : start + LDU_FRAMES])
            sync = Sync(call.algid, call.kid, AIR.next_mi(output.position.mi))
            is_ldu2 = output.position.index == LDU_FRAMES
            yield Ldu([AIR.encode(frame) for frame in output.frames], sync if is_ldu2 else None)


def receive(module: p25scm.Module, ldus: Iterable[Ldu]) -> Iterator[bytes]:
    """It has missed the header, so it holds frames back until an LDU names the key and an MI."""
    held: list[bytes] = []
    call = None
    with ExitStack() as streams:
        for ldu in ldus:
            held += (AIR.decode(air_frame).frame for air_frame in ldu.voice)
            if call is None and ldu.sync:
                call = module.receive(algid=ldu.sync.algid, kid=ldu.sync.kid, air=AIR)
                streams.enter_context(call)
                # The held frames end the superframe before the one that was announced.
                call.seek(AIR.previous_mi(ldu.sync.next_mi), AIR.frames_per_mi - len(held))
            if call:
                yield from call.process(held).frames
                held.clear()


def main(device: str) -> None:
    with p25scm.connect(device, timeout=TIMEOUT_SECONDS) as module:
        keys = module.ckrs()
        for key in keys:
            print(f"CKR {key.ckr}: {key.name} (ALGID 0x{key.algid:02X}, key ID 0x{key.kid:04X})")
        if not keys:
            sys.exit("The module has no traffic key. Load one with `p25scm keys load`.")

        speech = [bytes([number] * AIR.frame_octets) for number in range(6 * LDU_FRAMES)]
        heard = list(receive(module, transmit(module, keys[0].ckr, speech)))
        while (event := module.next_event()) is not None:
            print(f"Event: {event}")
    if heard != speech:
        sys.exit("The receiver has heard other frames.")
    print(f"A receiver that missed the header heard all {len(heard)} frames.")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: live_call.py unix:PATH")
    try:
        main(sys.argv[1])
    except p25scm.Error as error:
        sys.exit(f"error: {error}")
