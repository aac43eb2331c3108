import pytest

from tests.support.alarm_rig import AlarmRig


@pytest.fixture
def rig(lab, config_path):
    return AlarmRig(lab, config_path)
