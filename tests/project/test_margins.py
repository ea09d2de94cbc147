import pytest

from cadapp._studies.tuning import check
from tests.support import loop


@pytest.mark.parametrize(("height", "met"), [(1 + 1e-9, False), (1.01, True)])
def test_a_hump_that_only_grazes_unit_gain_gives_no_bandwidth(height, met):
    band_pass = f"{height}*s/(s^2+s+1)"
    assert check(loop(band_pass, "1", {"type": "crossover", "min": 0.9})).met == met
    assert not check(loop(band_pass, "1", {"type": "crossover", "max": 0.9})).met
