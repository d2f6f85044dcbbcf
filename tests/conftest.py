import os

import pytest

# The test workers fill the cores: BLAS threads would only fight each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def _classic_networks(tmp_path_factory):
    """Whatever this machine has fetched, unless a test names their folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DLRR_NETWORKS_DIR", str(tmp_path_factory.mktemp("no-networks")))
        yield
