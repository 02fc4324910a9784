"""A resolved policy → the ranking functions and tables that the engine takes.

`layout` says where each fact lies, `placement` packs what can be remembered of a pair, `assembler` writes
terms as LLVM code, `native` makes machine code of that, and `program` puts it all together.
"""
