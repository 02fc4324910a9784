"""Simulation takes a compiled program and a registry, and gives the tables of a run.

program = compile_policy(policy, models)                  # once for each set of rules
inputs = check_inputs(registry, policy, models, settings) # once for each status file
simulator = Simulator(program, inputs)                    # it owns the engine's memory
tables = simulator.run(parameters_of(policy), seed, 1)    # many times
"""
