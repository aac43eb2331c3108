"""What agewatch is compared with: a bare pymodbus loop, and collectd."""

import asyncio
import shutil
import subprocess
import time
from urllib.parse import urlsplit

from pymodbus.client import AsyncModbusTcpClient

from benchmarks.rig import cpu_s, scratch_folder

SETTLE_S = 10

_COLLECTD = """
Hostname bench
Interval 1
BaseDir "{folder}"
LoadPlugin modbus
LoadPlugin csv
<Plugin csv>
  DataDir "{folder}/csv"
</Plugin>
<Plugin modbus>
  <Data "pv">
    RegisterBase 32770
    RegisterType Float
    Type temperature
  </Data>
  <Data "status">
    RegisterBase 75
    RegisterType Uint16
    Type gauge
  </Data>
{hosts}</Plugin>
"""
_HOST = """  <Host "oven-{number}">
    Address "127.0.0.1"
    Port "{port}"
    <Slave 1>
      Collect "pv"
      Collect "status"
    </Slave>
  </Host>
"""


def bare_loop(ports, seconds):
    """CPU seconds and polls of a loop that makes agewatch's two requests and keeps nothing."""
    polls = 0

    async def poll(port, due_s):
        nonlocal polls
        async with AsyncModbusTcpClient("127.0.0.1", port=urlsplit(port).port) as client:
            while True:
                await asyncio.sleep(due_s - time.monotonic())
                await client.read_holding_registers(0x8002, count=10)
                await client.read_holding_registers(75)
                polls, due_s = polls + 1, due_s + 1

    async def measure():
        # In groups 20 ms apart, as agewatch starts its polls.
        start_s = time.monotonic()
        tasks = [asyncio.create_task(poll(p, start_s + n % 50 / 50)) for n, p in enumerate(ports)]
        await asyncio.sleep(SETTLE_S)
        before = time.process_time(), polls
        await asyncio.sleep(seconds)
        result = time.process_time() - before[0], polls - before[1]
        for task in tasks:
            task.cancel()
        return result

    return asyncio.run(measure())


def collectd(ports, seconds):
    """CPU seconds and polls of collectd with default settings, writing CSV. None if absent."""
    program = shutil.which("collectd") or shutil.which("/usr/sbin/collectd")
    if not program:
        return None
    with scratch_folder() as folder:
        hosts = "".join(_HOST.format(number=n, port=urlsplit(p).port) for n, p in enumerate(ports))
        (folder / "collectd.conf").write_text(_COLLECTD.format(folder=folder, hosts=hosts))
        command = [program, "-f", "-C", folder / "collectd.conf"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            time.sleep(SETTLE_S)
            start_s, cpu_before_s = time.time(), cpu_s(process.pid)
            time.sleep(seconds)
            used_s = cpu_s(process.pid) - cpu_before_s
            process.kill()
        times_s = [
            float(line.partition(",")[0])
            for path in folder.glob("csv/*/*/temperature*")
            for line in path.read_text().splitlines()[1:]
        ]
    return used_s, sum(start_s <= time_s < start_s + seconds for time_s in times_s)
