import os
import socket
from contextlib import suppress


class Manager:
    """systemd's end of the notify socket."""

    def __init__(self):
        self.env = {"NOTIFY_SOCKET": f"@agewatch-test-{os.getpid()}", "WATCHDOG_USEC": "400000"}
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self.env["NOTIFY_SOCKET"].replace("@", "\0"))

    def fields(self, seconds):
        """What arrives until the socket has been quiet for so long."""
        self._socket.settimeout(seconds)
        with suppress(TimeoutError):
            while True:
                yield from self._socket.recv(4096).decode().splitlines()

    def close(self):
        self._socket.close()
