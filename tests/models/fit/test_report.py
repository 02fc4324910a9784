from elasdsl.models.fit.report import _row
from elasdsl.models.fit.results import Estimate


def test_a_standard_deviation_needs_twice_as_many_errors_to_differ_clearly_from_0():
    assert _row(Estimate("donor_age", 0.21, error=0.07, built_in=0)).clear
    assert not _row(Estimate("center_sd_donor", 0.21, error=0.07, built_in=0)).clear
    assert _row(Estimate("center_sd_donor", 0.35, error=0.07, built_in=0)).clear
