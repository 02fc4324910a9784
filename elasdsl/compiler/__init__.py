"""A policy and the fitted models → the program that the engine runs. Only this knows the engine's memory.

`layout` says where each fact lies, `placement` packs what can be remembered of a pair, `assembler` turns
terms into machine code, and `program` puts it all together.
"""
