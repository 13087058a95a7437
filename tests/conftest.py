import os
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


@pytest.fixture(scope="session")
def reference_data():
    """A folder with the public benchmark files in instances/ and formats/."""
    folder = os.environ.get("LSFRAMEWORK_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set LSFRAMEWORK_TEST_DATA to a folder of benchmark files")
    return Path(folder)
