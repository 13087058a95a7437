import os
import signal
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """A shell starts a background job with SIGINT ignored, and the job's children inherit that."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if is_main_thread and signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def reference_data():
    """A folder with the public benchmark files in instances/ and formats/."""
    folder = os.environ.get("LSFRAMEWORK_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set LSFRAMEWORK_TEST_DATA to a folder of benchmark files")
    return Path(folder)


@pytest.fixture
def few_models(monkeypatch):
    """Spares the test kit most of its models, which cost seconds for each plugin."""
    from lsframework.testing import kit

    models = kit.generated_models(1)[1::6], kit.generated_models(1, mixed=True)[::3]
    monkeypatch.setattr(kit, "generated_models", lambda seed, mixed=False: models[mixed])
