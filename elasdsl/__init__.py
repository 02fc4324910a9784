"""A language for liver allocation rules, and a simulator that runs them.

The names in `__all__` are the whole Python interface. Every module in this package is private.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from elasdsl.api import (
        Comparison,
        Data,
        Result,
        Search,
        compare,
        load_data,
        load_policy,
        load_result,
        search,
        simulate,
    )
    from elasdsl.errors import ElasError
    from elasdsl.language.policy import Policy
else:

    def __getattr__(name):
        """Return a public name. It is imported only now, since every command imports this package."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from elasdsl import api

        return getattr(api, name)

    def __dir__():
        return __all__


__all__ = [
    "Comparison",
    "Data",
    "ElasError",
    "Policy",
    "Result",
    "Search",
    "compare",
    "load_data",
    "load_policy",
    "load_result",
    "search",
    "simulate",
]
