import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine, the oracle's many small products mostly wait for a second thread."""
    with threadpool_limits(1):
        yield
