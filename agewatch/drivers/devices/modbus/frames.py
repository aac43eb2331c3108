"""Modbus reads in their three framings. The only module that imports pymodbus.

pymodbus builds the frames and checksums. Its clients accept late, short and echoed replies, so a
reply is recognised here, by the exact shape that the request implies.
"""

import re
from functools import cache, partial
from typing import Literal

from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from agewatch.drivers.devices.base import RefusedError, SilentError, UnsupportedError
from agewatch.drivers.devices.link import Peer

Framing = Literal["tcp", "rtu", "ascii"]

_DECODER = DecodePDU(is_server=False)
_FRAMERS = {
    "tcp": FramerSocket(_DECODER),
    "rtu": FramerRTU(_DECODER),
    "ascii": FramerAscii(_DECODER),
}
_READS = {3: ReadHoldingRegistersRequest, 4: ReadInputRegistersRequest}
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,})\r\n")
_ERROR_FLAG = 0x80
_UNSUPPORTED = {1: "no such function", 2: "no such register", 3: "not a valid request"}
_OTHER_ERRORS = {4: "failed or not ready", 6: "busy"}
_GATEWAY_ERRORS = (10, 11)


def wrap(framing: Framing, pdu: bytes, address: int, transaction: int = 0) -> bytes:
    return _FRAMERS[framing].encode(pdu, address, transaction)


@cache
def _read_pdu(function: int, start: int, count: int) -> bytes:
    return bytes([function]) + _DECODER.encode(_READS[function](address=start, count=count))


class Client:
    """Reads registers. It has no way to write one."""

    def __init__(self, peer: Peer, framing: Framing) -> None:
        self._peer = peer
        self._framing = framing
        self._find = {"tcp": _find_tcp, "rtu": _find_rtu, "ascii": _find_ascii}[framing]

    async def read(self, function: int, start: int, count: int) -> bytes:
        peer = self._peer
        pdu = _read_pdu(function, start, count)
        request = wrap(self._framing, pdu, peer.address, peer.link.next_transaction())
        head = bytes((peer.address, function, 2 * count))
        reply = await peer.ask(request, partial(self._find, request, head))
        if reply[1] == function:
            return reply[3:]
        code = reply[2]
        if code in _GATEWAY_ERRORS:
            raise SilentError(f"the gateway gets no reply from the device (exception {code})")
        if code in _UNSUPPORTED:
            raise UnsupportedError(f"register {start}: {_UNSUPPORTED[code]} (exception {code})")
        meaning = _OTHER_ERRORS.get(code, "in error")
        raise RefusedError(f"the device says that it is {meaning} (exception {code})")


def _answers(reply: bytes, head: bytes) -> bool:
    """Whether address and PDU have the shape of this read's data, or of its refusal."""
    if reply.startswith(head):
        return len(reply) == 3 + head[2]
    return len(reply) == 3 and reply[0] == head[0] and reply[1] == head[1] | _ERROR_FLAG


def _find_tcp(request: bytes, head: bytes, heard: bytes) -> bytes | None:
    at = heard.find(request[:4])  # the transaction and protocol ids
    while at >= 0:
        size = int.from_bytes(heard[at + 4 : at + 6])
        reply = heard[at + 6 : at + 6 + size]
        if len(reply) == size and _answers(reply, head):
            return reply
        at = heard.find(request[:4], at + 1)
    return None


def _find_rtu(request: bytes, head: bytes, heard: bytes) -> bytes | None:
    refusal = bytes((head[0], head[1] | _ERROR_FLAG))
    for start, size in ((head, 5 + head[2]), (refusal, 5)):
        at = heard.find(start)
        while at >= 0:
            frame = heard[at : at + size]
            is_whole = len(frame) == size and not request.startswith(frame)
            if is_whole and FramerRTU.check_CRC(frame[:-2], int.from_bytes(frame[-2:])):
                return frame[:-2]
            at = heard.find(start, at + 1)
    return None


def _find_ascii(request: bytes, head: bytes, heard: bytes) -> bytes | None:
    for digits in _ASCII_FRAME.findall(heard):
        frame = bytes.fromhex(digits.decode())
        if FramerAscii.check_LRC(frame[:-1], frame[-1]) and _answers(frame[:-1], head):
            return frame[:-1]
    return None
