"""The `elasdsl` command. `main.py` lists the subcommands.

A subcommand's docstring is its --help. Each imports what it needs when it runs, so that all start quickly.
"""
