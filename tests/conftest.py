import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("HDPLPCM_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real networks: set HDPLPCM_DATA to their folder")
    return Path(folder)
