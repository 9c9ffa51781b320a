from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

REFERENCE = Path(__file__).parent / "reference"
# Other people's data, whose licences keep it out of this repository.
EXTERNAL = Path(__file__).parents[2] / "shared" / "reference"


@pytest.fixture(scope="session")
def reference():
    return REFERENCE


@pytest.fixture(scope="session")
def external():
    if not EXTERNAL.is_dir():
        pytest.skip("third-party reference data are not beside this checkout")
    return EXTERNAL
