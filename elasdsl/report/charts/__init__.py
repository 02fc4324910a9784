"""The charts of the reports, as shapes that the templates draw in SVG."""
