import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def grafana_tool():
    def find(path):
        tool = Path(sys.prefix, "grafana-tools", path)
        return tool if tool.exists() else pytest.skip("run tests/support/install-grafana-tools")

    return find
