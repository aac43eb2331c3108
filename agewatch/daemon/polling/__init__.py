"""Reading every configured device on schedule, or once for `agewatch check`."""

from agewatch.daemon.polling.poller import Poller
from agewatch.daemon.polling.stats import LATENESS_BOUNDS_S, PollStats

__all__ = ["LATENESS_BOUNDS_S", "PollStats", "Poller"]
