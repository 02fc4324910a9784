import pandas as pd

from elasdsl.language.loading.load import BASELINE, load_policy
from elasdsl.simulation.inputs import check_data
from elasdsl.simulation.settings import Settings
from tests.registry.sample import sample_text, save


def test_rows_that_reading_drops_count_as_read_and_left_out(tmp_path):
    tables = sample_text()
    for stem, change in (("donors", {"kth_offer": "2"}), ("patstat1", {"tstart": "30000"})):
        tables[stem] = pd.concat([tables[stem], tables[stem].head(1).assign(**change)])
    counts = check_data(load_policy(BASELINE), Settings(data=save(tables, tmp_path))).counts
    donors, updates = counts[0], counts[-1]
    assert (donors.read, donors.left_out) == (len(tables["donors"]), {"not the graft's first offer": 1})
    assert (updates.read, updates.left_out) == (len(tables["patstat1"]), {"after the death or removal": 1})
