"""The limits on the size of a policy. Each is far above real use, and keeps `check` quick on any input."""

from elas_engine.columns import MAX_OFFER_KINDS

FILE_BYTES = 200_000
CHARACTERS = 500_000  # In all the files of a policy together.
FILES = 100
INCLUDE_DEPTH = 20
NESTING = 150  # The levels of one expression, as it is written.
DEPTH = 2_000  # The levels of an expression with all its terms written out.
EXPRESSION_SIZE = 10_000  # The nodes of an expression with `inherited` written out.
RULES = 1_000
CENTER_OFFER_KINDS = MAX_OFFER_KINDS
STATEMENTS = 3_000
KEYS = 50  # The sort keys of a ranking, or of one layer.
EXCEPTIONS = 1_000  # An exception counts once for each country that has it.
COUNTRIES = 250
AMENDMENTS = 100
TALLIES = 20
CALLS = 5_000  # Calls of a policy's own functions. Those with the same values count once.
SUPPLY = 1_000  # The largest share of any donor, in percent.
LIST = 1_000  # The values after `in`.
CALENDAR_CASES = 500  # The combinations of values in a sum of a written date and months or years.
EXPECT_PARTS = 100  # The lines of one expectation, and the settings or names on one line.
ACCEPTANCES = 200  # The `# accept:` comments.
DIAGNOSTICS = 50  # The diagnostics that one pass reports.
