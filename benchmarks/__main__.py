"""Runs every benchmark, or those named, one after the other and each in a fresh process."""

import subprocess
import sys
from pathlib import Path

every = [
    path.stem
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))
    if 'if __name__ == "__main__"' in path.read_text()
]
if unknown := set(sys.argv[1:]) - set(every):
    sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from: {' '.join(every)}")
failed = []
for name in sys.argv[1:] or every:
    print(f"\n== {name}", flush=True)
    if subprocess.run([sys.executable, "-u", "-m", f"benchmarks.{name}"]).returncode:
        failed.append(name)
sys.exit(f"Failed: {' '.join(failed)}" if failed else 0)
