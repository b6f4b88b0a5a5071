import pytest

import lindbayes as lb


@pytest.fixture(scope="session")
def weibull_posterior():
    return lb.sample(lb.datasets.load("conductors"), "weibull", seed=1)
