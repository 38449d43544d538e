import pytest
from app_client import Client

from effortplan.planner.app.serving import serving


@pytest.fixture(scope="session")
def client():
    """One server for all the tests, since its workers are slow to start."""
    with serving(0) as address:
        yield Client(address)
