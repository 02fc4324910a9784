"""Studies: many runs that end in one result folder. `simulate`, `compare`, `validate` and `search` are four.

Start at `request`, which holds what the user asks for. It becomes a `Study` of `tasks`. The `runner` gives
these to a `worker`, in this process, on other `cores` or on a `cluster`. Each finished run waits in the
`checkpoint`, until `results` joins them.
"""
