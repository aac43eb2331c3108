"""A shared connection: reconnecting, pacing, and keeping late replies from being believed."""

import asyncio
import contextlib
import math
from collections import defaultdict
from dataclasses import dataclass
from time import monotonic
from typing import TypeVar

from agewatch.drivers.devices.base import (
    DeviceError,
    GarbledError,
    Label,
    RefusedError,
    SilentError,
    UnreachableError,
)
from agewatch.drivers.devices.ports import Port, open_serial, open_socket
from agewatch.drivers.devices.turns import Turns
from agewatch.drivers.devices.wire import Parser, Wire

T = TypeVar("T")

_REOPEN_AFTER_S = 2.0  # of silence from every device: the socket or handle may be the dead part
_CONNECT_TIMEOUT_S = 2.0
_RELEASE_S = 0.1  # lets a gateway that takes one connection notice that the last has gone
_CAUTIOUS_WARM_UP_S = 0.5  # some gateways discard what arrives just after connecting
_CAUTIOUS_PAUSE_S = 0.1  # some controllers ignore a request that closely follows a reply
_HURRIED_MISSES = 2  # in a row, after which a device gets the cautious pause for good
_LATEST_REPLY_S = 60.0
_SHORTEST_REPLY_BYTES = 4
_MOST_SETTLING_ROUNDS = 6


@dataclass(frozen=True)
class Line:
    """The settings of a connection, which the devices on it share."""

    port: Port
    baud: int
    serial_format: str
    warm_up_s: float


@dataclass
class _History:
    """What the link remembers about one address."""

    unanswered_s: float | None = None  # when the request that still lacks a reply was sent
    trusted_from_s: float = 0.0
    hurried_misses: int = 0


class Link:
    """The one connection to a bus or gateway. It opens when needed."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.turns = Turns()
        self.histories: defaultdict[int, _History] = defaultdict(_History)
        self.wire: Wire | None = None
        self.connections_made = 0
        self.opened_s = 0.0
        self.replied_s = 0.0
        self.missed_s = -math.inf
        self.in_doubt = False  # the last request, to whichever device, went unanswered
        self._troubled = False
        self._transaction = 0

    def next_transaction(self) -> int:
        """A number for protocols that label their requests, unique among recent ones."""
        self._transaction = self._transaction % 0xFFFF + 1
        return self._transaction

    async def open(self, timeout_s: float) -> Wire:
        if self.wire and self.wire.is_open:
            return self.wire
        await self.closed()
        line, port = self.line, self.line.port
        warm_up_s = line.warm_up_s
        if port.scheme == "serial":
            self.wire = Wire(
                await open_serial(port.place, line.baud, line.serial_format), str(port)
            )
        else:
            if self._troubled or (self.in_doubt and self.replied_s < self.opened_s):
                warm_up_s = max(warm_up_s, _CAUTIOUS_WARM_UP_S)
            self._troubled = True
            self.wire = Wire(await open_socket(port, max(timeout_s, _CONNECT_TIMEOUT_S)), str(port))
            self._troubled = False
        self.connections_made += 1
        self.opened_s = monotonic()
        if warm_up_s:
            await asyncio.sleep(warm_up_s)
        return self.wire

    async def drop_silent_wire(self) -> None:
        self.close()
        self._troubled = True
        await asyncio.sleep(_RELEASE_S)

    def close(self) -> None:
        if self.wire:
            self.wire.close()

    async def closed(self) -> None:
        """Wait until a serial port that is being closed has let go of its lock."""
        if self.wire and self.wire.closing:
            with contextlib.suppress(OSError):
                await asyncio.wait_for(asyncio.wrap_future(self.wire.closing), 1)


class Peer:
    """One device's view of a link. Ask only while holding `link.turns` for this peer."""

    def __init__(
        self, link: Link, address: int, label: Label, timeout_s: float, pause_s: float
    ) -> None:
        self.link = link
        self.address = address
        self.timeout_s = timeout_s
        self._label = label
        self._pause_s = pause_s
        self._history = link.histories[address]

    @property
    def late_replies_may_come(self) -> bool:
        """Whether any device on the link has lately left a request unanswered."""
        return monotonic() - self.link.missed_s < _LATEST_REPLY_S

    async def ask(self, request: bytes, parse: Parser[T]) -> T:
        link = self.link
        wire = await self._ready_wire(request, parse)
        has_served = link.replied_s > link.opened_s
        was_idle = not link.in_doubt and monotonic() - link.replied_s > _REOPEN_AFTER_S
        was_working = self._history.unanswered_s is None
        try:
            return await self._exchange(wire, request, parse)
        except UnreachableError:  # gateways hang up on idle connections, and a request may cross
            if not has_served:
                raise
        except SilentError:  # a rebooted gateway or a firewall forgets them without a word
            if not (has_served and was_idle and was_working) or link.line.port.scheme == "serial":
                raise
            await link.drop_silent_wire()
        return await self._exchange(await self._ready_wire(request, parse), request, parse)

    async def tell(self, command: bytes) -> None:
        """Send a command that has no reply."""
        (await self.link.open(self.timeout_s)).send(command)

    async def _ready_wire(self, request: bytes, parse: Parser[T]) -> Wire:
        wire = self.link.wire
        if wire is None or not wire.is_open or self._history.unanswered_s is not None:
            wire = await self._working_wire()
        if self._label is Label.TRANSACTION:
            return wire
        return await self._get_in_step(wire, request, parse)

    async def _working_wire(self) -> Wire:
        link, unanswered_s = self.link, self._history.unanswered_s
        alive_s = max(link.opened_s, link.replied_s)
        nothing_since = unanswered_s is not None and unanswered_s > alive_s
        is_open = link.wire is not None and link.wire.is_open
        if is_open and nothing_since and monotonic() - alive_s > _REOPEN_AFTER_S:
            await link.drop_silent_wire()
        return await link.open(self.timeout_s)

    async def _get_in_step(self, wire: Wire, request: bytes, parse: Parser[T]) -> Wire:
        """Make sure that the next reply answers the next request.

        A reply may come any time after its timeout. So the first one after a miss is thrown
        away, and the device must then stay quiet for a timeout.
        """
        history = self._history
        if self._label is Label.ADDRESS:
            in_doubt = history.unanswered_s is not None
        else:
            in_doubt = self.link.in_doubt or wire.stray_bytes >= _SHORTEST_REPLY_BYTES
        if in_doubt:
            with contextlib.suppress(RefusedError):
                await self._exchange(wire, request, parse)
            await self._settle(wire)
        elif history.trusted_from_s > monotonic():  # another channel of the device is settling
            await self._step_aside()
        else:
            if self._label is Label.NOTHING:
                wire.stray_bytes = 0  # odd bytes of noise must not add up
            return wire
        # Others may have had a turn meanwhile, and lost the connection or a reply.
        wire = await self.link.open(self.timeout_s)
        return await self._get_in_step(wire, request, parse)

    async def _settle(self, wire: Wire) -> None:
        for _ in range(_MOST_SETTLING_ROUNDS):
            if self._label is Label.ADDRESS:
                before = wire.stray_bytes
                self._history.trusted_from_s = monotonic() + self.timeout_s
                await self._step_aside()
            else:
                before = wire.stray_bytes = 0
                await asyncio.sleep(self.timeout_s)
            if wire.stray_bytes - before < _SHORTEST_REPLY_BYTES:
                return
        if self._label is Label.NOTHING:  # with an address and a checksum, noise does no harm
            raise GarbledError("data keeps arriving unasked")

    async def _step_aside(self) -> None:
        """Leave the bus to the others, whose replies cannot be mistaken for this device's."""
        self.link.turns.give_up(self)
        await asyncio.sleep(self._history.trusted_from_s - monotonic())
        await self.link.turns.take(self)

    async def _exchange(self, wire: Wire, request: bytes, parse: Parser[T]) -> T:
        link, history = self.link, self._history
        pause_s, strays = self._pause_s, wire.stray_bytes
        if history.unanswered_s is not None or history.hurried_misses >= _HURRIED_MISSES:
            pause_s = max(pause_s, _CAUTIOUS_PAUSE_S)
        since_reply_s = monotonic() - link.replied_s
        if since_reply_s < pause_s:
            await asyncio.sleep(pause_s - since_reply_s)
        hurried = max(since_reply_s, pause_s) < _CAUTIOUS_PAUSE_S
        # Set beforehand, so that a cancelled poll also leaves its reply owed.
        history.unanswered_s = monotonic()
        link.in_doubt = True
        try:
            reply = await wire.exchange(request, parse, self.timeout_s)
        except RefusedError:
            self._note_reply(hurried)
            raise
        except DeviceError:
            link.missed_s = monotonic()
            history.hurried_misses += hurried and wire.is_open
            raise
        self._note_reply(hurried)
        if self._label is Label.NOTHING and wire.stray_bytes - strays >= _SHORTEST_REPLY_BYTES:
            raise GarbledError("there are more replies than requests")
        return reply

    def _note_reply(self, hurried: bool) -> None:
        self._history.unanswered_s = None
        self.link.in_doubt = False
        self.link.replied_s = monotonic()
        if hurried:
            self._history.hurried_misses = 0
