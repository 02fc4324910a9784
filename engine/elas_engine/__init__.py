"""The simulator's core, which takes arrays and a compiled policy, and returns the arrays of one run.

Start with `interface` for what goes in and out, `world` for the memory, and `loop` for the order of events.
Python calls the engine through `calls`.

The functions marked `@compiled` or `@inlined` run only as machine code, which Numba makes of them. So they
allocate nothing, and copy rows cell by cell. An index is wrapped in `np.uint64` where speed matters, because
Numba then leaves out its test for a negative index.
"""
