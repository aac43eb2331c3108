"""Every driver by its name in the configuration."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace
from typing import Any

from agewatch.drivers.devices.aibus import Aibus
from agewatch.drivers.devices.base import Device, Label
from agewatch.drivers.devices.bisynch import Bisynch
from agewatch.drivers.devices.keysight import Scanner
from agewatch.drivers.devices.link import Peer
from agewatch.drivers.devices.mark10 import Mark10
from agewatch.drivers.devices.memmert import AtmoWeb, MemmertSerial
from agewatch.drivers.devices.modbus.device import ModbusDevice
from agewatch.drivers.devices.modbus.frames import Client, Framing
from agewatch.drivers.devices.modbus.models import MODELS, Model
from agewatch.drivers.devices.options import Options, Registers
from agewatch.drivers.devices.ports import parse_port


@dataclass(frozen=True)
class Driver:
    build: Callable[[Peer, Sequence[Options]], Device]  # from the options of each channel it reads
    keys: tuple[str, ...] = ()  # which of DRIVER_KEYS it takes
    tables: tuple[str, ...] = ("oven", "probe")
    schemes: tuple[str, ...] = ("serial", "tcp", "rtu+tcp")
    addresses: range | None = None  # None: it is alone on its port
    channels: Container[int] = ()
    scans: bool = False  # one read gives all of its channels
    label: Label = Label.NOTHING
    baud: int = 9600
    serial_format: str = "8N1"
    timeout_s: float = 1.0

    @property
    def is_modbus(self) -> bool:
        return "registers" in self.keys


DRIVER_KEYS = ("unit", "framing", "word_order", "decimals", "registers", "channel", "thermocouple")


def framing_of(options: Options) -> Framing:
    return options.framing or ("tcp" if parse_port(options.port).scheme == "tcp" else "rtu")


def label_of(options: Options) -> Label:
    driver = DRIVERS[options.driver]
    return Label.TRANSACTION if driver.is_modbus and framing_of(options) == "tcp" else driver.label


def model_of(options: Options) -> Model:
    """The Modbus model with what the configuration overrides."""
    registers = options.registers or Registers()
    if options.driver in MODELS:
        model = MODELS[options.driver]
    elif registers.value:
        model = Model(registers.value)
    else:
        raise ValueError(
            'the "modbus" driver needs its registers, such as '
            'registers.value = { address = 100, type = "i16", scale = 0.1 }'
        )
    changes: dict[str, Any] = {name: given for name, given in registers if given is not None}
    if registers.fault:
        changes["fault_is_required"] = True
    if registers.setpoint:
        changes["mode"] = None
    if options.word_order:
        changes["word_order"] = options.word_order
    if options.decimals is not None:
        changes |= {"decimals": options.decimals, "whole_numbers": None}
    if options.unit:
        changes |= {"unit": options.unit, "unit_register": None}
    elif model.serial_unit_register and framing_of(options) != "tcp":
        changes["unit_register"] = model.serial_unit_register
    fallback = None if registers.value or not model.fallback else replace(model.fallback, **changes)
    model = replace(model, fallback=fallback, **changes)
    if model.decimals is None:
        raise ValueError(f"{options.driver} needs decimals: as many as its display shows")
    return model


def _modbus(peer: Peer, channels: Sequence[Options]) -> Device:
    return ModbusDevice(model_of(channels[0]), Client(peer, framing_of(channels[0])))


def _scanner(peer: Peer, channels: Sequence[Options]) -> Device:
    return Scanner(peer, {each.channel or 0: each.thermocouple or "K" for each in channels})


_MODBUS = Driver(
    _modbus,
    keys=("unit", "framing", "word_order", "decimals", "registers"),
    addresses=range(256),
    label=Label.ADDRESS,
)

DRIVERS = {
    "modbus": replace(_MODBUS, tables=("oven", "probe", "gauge")),
    **{
        name: replace(_MODBUS, baud=model.baud, serial_format=model.serial_format)
        for name, model in MODELS.items()
    },
    "eurotherm-bisynch": Driver(
        lambda peer, channels: Bisynch(peer, channels[0].unit),
        keys=("unit",),
        addresses=range(1, 100),
        serial_format="7E1",
    ),
    "yudian-aibus": Driver(
        lambda peer, channels: Aibus(peer, channels[0].unit),
        keys=("unit",),
        addresses=range(81),
        label=Label.ADDRESS,
    ),
    "memmert-http": Driver(
        lambda peer, channels: AtmoWeb(peer, channels[0].channel or 1),
        keys=("channel",),
        schemes=("http",),
        channels=range(1, 5),
    ),
    "memmert-serial": Driver(lambda peer, _: MemmertSerial(peer), addresses=range(16), baud=2400),
    "keysight-34970a": Driver(
        _scanner,
        keys=("channel", "thermocouple"),
        channels={slot + number for slot in (100, 200, 300) for number in range(1, 21)},
        scans=True,
        timeout_s=5.0,
    ),
    "mark-10": Driver(
        lambda peer, channels: Mark10(peer, channels[0].unit),
        keys=("unit",),
        tables=("gauge",),
        baud=115200,
    ),
}
