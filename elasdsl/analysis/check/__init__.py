"""`elasdsl check` looks for errors, warnings and failed expectations in a policy. Start at `checker.py`."""
