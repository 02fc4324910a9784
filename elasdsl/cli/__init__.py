"""The `elasdsl` command. `main.py` lists the subcommands.

A subcommand's docstring is its --help. It imports heavy modules only when it runs, so that help is quick.
"""
