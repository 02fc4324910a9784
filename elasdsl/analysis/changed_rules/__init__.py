"""The rules that a reform adds, changes or removes, each with a condition for the pairs to which it applies.

A rule applies to a pair if it gives them another result than the baseline's version of it does. That version
is put back into the reform to be worked out, so no rule is credited with what another one changed. If none of
its rules ever applies, a reform therefore does exactly what the baseline does.
"""

from elasdsl.analysis.changed_rules.change import ChangedRule
from elasdsl.analysis.changed_rules.finder import changed_rules

__all__ = ["ChangedRule", "changed_rules"]
