"""The compiler, which turns a policy and the fitted models into the machine code that the engine calls.

`program` is the way in. `layout` says where each fact lies in the engine's tables, and `placement` packs the
tier, layer and flags of a pair into one number. `assembler` turns terms into instructions, and `routine` puts
those in order as LLVM code.
"""
