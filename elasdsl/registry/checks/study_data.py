"""The part of a registry that takes part in a study."""

import pandas as pd
from attrs import frozen

from elasdsl.language.policy import Policy
from elasdsl.registry.problems import Problem
from elasdsl.registry.tables import Registry
from elasdsl.registry.window import Selection, Window


@frozen(eq=False, kw_only=True)
class StudyData:
    """A registry and one of its status files, checked against a policy and cut to the period of a study.

    Attributes:
        registry: The whole registry, with its places spelt as in the policy.
        window: The period of the study.
        donors: The donors in the period, with their procurement centre and country filled in.
        status_file: The name of the status file.
        updates: All updates in that file.
        selection: Which registrations take part, and why the others do not.
        problems: All errors and warnings, from reading and from checking.
    """

    policy: Policy
    registry: Registry
    window: Window
    donors: pd.DataFrame
    status_file: str
    updates: pd.DataFrame
    selection: Selection
    problems: tuple[Problem, ...]
