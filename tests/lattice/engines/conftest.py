import pytest
from support.engines import VARIANTS


@pytest.fixture(params=VARIANTS)
def options(request):
    return VARIANTS[request.param] | {"rng": 1, "workers": 1, "keep_runs": True}
