"""The configuration file, checked as a whole before anything starts."""

from agewatch.daemon.config.load import load_config
from agewatch.daemon.config.model import Config

__all__ = ["Config", "load_config"]
