import pytest

import lindbayes as lb


def pytest_xdist_auto_num_workers(config):
    """Run chosen files, and anything whose printing is wanted, in this process."""
    return 0 if config.option.file_or_dir or config.option.capture == "no" else None


@pytest.fixture(scope="session")
def weibull_posterior():
    return lb.sample(lb.datasets.load("conductors"), "weibull", seed=1)
