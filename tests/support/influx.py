"""Real InfluxDB and VictoriaMetrics servers on free loopback ports."""

import json
import signal
import subprocess
from contextlib import contextmanager

import httpx2

from tests.support.waiting import free_port, wait_until

ADMIN = ("admin", "test-admin-password")

_INFLUXDB_CONFIG = """
reporting-enabled = false
reporting-disabled = true
bind-address = "127.0.0.1:{backup_port}"
[meta]
dir = "{folder}/meta"
[data]
dir = "{folder}/data"
wal-dir = "{folder}/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[ifql]
enabled = false
[http]
bind-address = "127.0.0.1:{port}"
auth-enabled = {auth}
log-enabled = false
pprof-enabled = false
max-body-size = {max_body_bytes}
"""


class Server:
    """A process that keeps its port and its data across restarts."""

    def __init__(self, command, port, folder):
        self.url = f"http://127.0.0.1:{port}"
        self._command = command
        self._log = folder / "server.log"
        self._process = None
        self._http = httpx2.Client(base_url=self.url, timeout=60, trust_env=False)

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        self._http.close()

    def start(self):
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        wait_until(self._answers)

    def stop(self):
        self._process.kill()
        self._process.wait()

    def pause(self):
        """Hang: connections are still accepted, but nothing is answered."""
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    def _answers(self):
        assert self._process.poll() is None, self._log.read_text()
        try:
            return self._http.get("/ping").is_success
        except httpx2.TransportError:
            return False


class InfluxDB(Server):
    def query(self, database, influxql):
        """The first statement's result, as the server gives it."""
        form = {"db": database, "q": influxql, "epoch": "ms"}
        response = self._http.post("/query", data=form, auth=ADMIN)
        assert response.is_success, response.text
        return response.json()["results"][0]

    def rows(self, database, influxql):
        """Each row as a dict of tags and columns; none while the database does not exist."""
        result = self.query(database, influxql)
        assert result.get("error", "database not found").startswith("database not found"), result
        return [
            series.get("tags", {}) | dict(zip(series["columns"], values, strict=True))
            for series in result.get("series", [])
            for values in series.get("values", [])
        ]

    def write(self, database, lines):
        params = {"db": database, "precision": "ms"}
        self._http.post("/write", params=params, content=lines, auth=ADMIN).raise_for_status()


class VictoriaMetrics(Server):
    def series(self, name):
        """What was stored under `measurement_field`: dicts of `metric`, `values`, `timestamps`."""
        self._http.get("/internal/force_flush")
        response = self._http.get("/api/v1/export", params={"match[]": name})
        return [json.loads(line) for line in response.text.splitlines()]


@contextmanager
def running_influxdb(folder, *, auth=False, max_body_bytes=25_000_000):
    """With `auth`, logins are required and the user `ADMIN` exists."""
    folder.mkdir(parents=True, exist_ok=True)
    port = free_port()
    config = folder / "influxdb.conf"
    config.write_text(
        _INFLUXDB_CONFIG.format(
            folder=folder,
            port=port,
            backup_port=free_port(),
            auth=str(auth).lower(),
            max_body_bytes=max_body_bytes,
        )
    )
    with InfluxDB(["influxd", "run", "-config", str(config)], port, folder) as server:
        if auth:
            name, password = ADMIN
            server.query(
                "", f"CREATE USER \"{name}\" WITH PASSWORD '{password}' WITH ALL PRIVILEGES"
            )
        yield server


@contextmanager
def running_victoria(folder):
    folder.mkdir(parents=True, exist_ok=True)
    port = free_port()
    command = [
        "victoria-metrics",
        f"-httpListenAddr=127.0.0.1:{port}",
        f"-storageDataPath={folder / 'data'}",
        "-retentionPeriod=100y",
    ]
    with VictoriaMetrics(command, port, folder) as server:
        yield server
