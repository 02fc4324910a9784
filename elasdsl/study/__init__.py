"""Many runs into one result folder. `simulate`, `compare`, `search` and `validate` are each a command's work.

Start at `runner`. A `plan` gives tasks, and a `job` performs each: here, on `cores` or on a `cluster`. The
`run_results` wait in an `unfinished` folder until `results` joins them.
"""
