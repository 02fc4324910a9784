"""`report.html`: one file that needs no other. Python works out the figures, and templates draw them."""
