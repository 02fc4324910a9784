"""Many runs into one result folder. Start at `runner`.

A `plan` gives tasks, a `worker` turns each into a packet (here, on `cores` or on a `cluster`), packets wait
in an `unfinished` folder, and `results` joins them.
"""
