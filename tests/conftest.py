import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    # The test processes already fill the cores.
    with threadpool_limits(1):
        yield
