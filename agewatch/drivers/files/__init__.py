"""Result files: tensile and DMA exports, ageing tables and temperature logs.

`tables` turns any file into blocks of columns, which `vocabulary` names. The readers of each
kind work on those blocks alone, so none depends on a vendor's layout.
"""

from agewatch.drivers.files.model import (
    AgeingSeries,
    ReadOptions,
    ResultFile,
    Sweep,
    TemperatureLog,
)
from agewatch.drivers.files.properties import property_key, same_property
from agewatch.drivers.files.reading import (
    load_bytes,
    read_ageing_series,
    read_file,
    read_sweep,
    read_temperature_log,
)

__all__ = [
    "AgeingSeries",
    "ReadOptions",
    "ResultFile",
    "Sweep",
    "TemperatureLog",
    "load_bytes",
    "property_key",
    "read_ageing_series",
    "read_file",
    "read_sweep",
    "read_temperature_log",
    "same_property",
]
