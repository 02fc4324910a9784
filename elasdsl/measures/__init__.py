"""Tables → measures → paired statistics. `quantities` says what is measured, and `rows` among whom."""
