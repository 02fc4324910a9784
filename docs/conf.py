"""The settings of the manual's website. `sphinx-build -W docs site` builds it, with the extra `docs`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "theme"))

project = html_title = "elasdsl"
extensions = ["myst_parser", "sphinx_copybutton", "elas_manual"]
exclude_patterns = ["README.md"]  # index.rst includes it
myst_heading_anchors = 4  # Links use the same anchors as in a repository browser.
smartquotes = False  # A flag must keep its two hyphens.

html_theme = "furo"
html_theme_options = {
    "announcement": "For research only. Not Eurotransplant's software, and not for clinical decisions.",
    "top_of_page_buttons": [],
}
html_static_path = ["theme/manual.css"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
html_show_search_summary = False  # A page that is opened from disk may not read other pages.
