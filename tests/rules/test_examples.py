"""Quick tests of the bundled reforms. `test_gallery.py` simulates each on the synthetic cohort."""

import re

from elasdsl.language.loading.load import BASELINE, bundled_policies, load_policy
from tests.analysis.test_docs import page
from tests.simulation import builder as b

GALLERY = re.findall(r"\(\.\./\.\./rules/examples/(\w+)\.elas\)", page("how-to/gallery.md"))


def test_the_gallery_has_every_example():
    assert set(GALLERY) == set(bundled_policies()) - {BASELINE}


def test_gema_na():
    def patient(name, **cells):
        values = {"crea": 1.2, "bili": 60 / 17.1, "inr": 1.8, "sodium": 131, "urea": 9, "ascites": 0}
        return b.candidate(name, b.BERLIN, b.lab(-50, **values), listed=-50, meld=None, **cells)

    people = patient("a man"), patient("a woman", patient_sex="Female")
    run = b.simulate(*people, *b.donors_on(1, 2), policy=load_policy("gema_na"))
    assert b.rows_of(run.transplants(), "registration_id", "match_meld") == [("a woman", 28), ("a man", 26)]
