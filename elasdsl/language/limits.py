"""How large a policy may be. Each limit is far above real use, and keeps a refusal quick."""

from elas_engine.columns import MAX_OFFER_KINDS

FILE_BYTES = 200_000
CHARACTERS = 500_000  # in all of its files
FILES = 100
INCLUDE_DEPTH = 20
NESTING = 150  # of one expression, as written
DEPTH = 2_000  # of an expression with all its terms written out
EXPRESSION_SIZE = 10_000
RULES = 1_000
CENTER_OFFER_KINDS = MAX_OFFER_KINDS
STATEMENTS = 3_000
KEYS = 50  # of a ranking, or of one layer
EXCEPTIONS = 1_000  # counting each country's
AMENDMENTS = 100
TALLIES = 20
CALLS = 5_000  # of a policy's own functions, with different values
SUPPLY = 1_000  # percent, of any donor
LIST = 1_000  # values after `in`
EXPECT_PARTS = 100  # lines of one expectation, and settings or names on one line
ACCEPTANCES = 200
FAULTS = 50  # reported in one pass
