"""A compiled program and a registry → the tables of a run.

program = compile_policy(policy, models)                       # once for each set of rules
cohort = prepare(registry, program, settings)                  # once for each status file
tables = run(program, cohort, parameters_of(policy), seed, n)  # many times
"""
