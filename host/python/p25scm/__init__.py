"""Encrypts and decrypts P25, NXDN and DMR voice with a p25scm module, which keeps the keys.

1. Open the module with `connect`.
2. Open a stream for each call with `Module.transmit` or `Module.receive`.
3. Send a transmit stream's message indicator (MI) in the call's header, or give a receive stream
   the call's MI with `Stream.seek`.
4. Pass the voice frames through `Stream.process`.

For example:

    with p25scm.connect("unix:/run/p25scm/scm") as module, module.transmit(ckr=1) as call:
        mi = call.position.mi
        encrypted = call.process(frames).frames
"""

from ._p25scm import (
    Air,
    BusyError,
    Decoded,
    Error,
    Event,
    FramesLostError,
    Key,
    Module,
    NoKeyError,
    Output,
    Position,
    ServerTimeoutError,
    Stream,
    StreamEndedError,
    TamperError,
    UnreachableError,
    Usage,
    __version__,
    connect,
)

__all__ = [
    "Air",
    "BusyError",
    "Decoded",
    "Error",
    "Event",
    "FramesLostError",
    "Key",
    "Module",
    "NoKeyError",
    "Output",
    "Position",
    "ServerTimeoutError",
    "Stream",
    "StreamEndedError",
    "TamperError",
    "UnreachableError",
    "Usage",
    "__version__",
    "connect",
]
