from tests.support.devices import simulator  # noqa: F401
