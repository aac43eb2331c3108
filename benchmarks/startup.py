"""The time that `agewatch --help` takes."""

import statistics
import subprocess
import timeit

from tests.support.service import AGEWATCH

if __name__ == "__main__":
    timings = timeit.repeat(
        lambda: subprocess.check_output([AGEWATCH, "--help"]), repeat=20, number=1
    )
    print(f"agewatch --help: {statistics.median(timings):.2f} s")
