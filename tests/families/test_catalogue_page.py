"""The files that follow from the registry say what the code does."""

import pytest
from catalogue_page import hazard_shapes
from regenerate import GENERATED

import lindbayes as lb


@pytest.mark.parametrize("path", GENERATED, ids=lambda path: path.name)
def test_a_generated_file_is_current(path):
    remedy = "run: ./run python tools/regenerate.py"
    assert path.read_text(encoding="utf-8") == GENERATED[path](), remedy


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("exponential", ["constant"]),
        ("weibull", ["constant", "rising", "falling"]),
        ("log_normal", ["humped"]),
        ("exponential_power", ["rising", "bathtub"]),
    ],
)
def test_known_hazard_shapes_are_found(name, shapes):
    assert hazard_shapes(lb.get_family(name)) == shapes


@pytest.mark.parametrize("name", lb.list_families())
def test_a_family_declares_the_shapes_that_its_hazard_takes(name):
    family = lb.get_family(name)
    assert list(family.hazards) == hazard_shapes(family)
