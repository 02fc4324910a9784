"""The policies of a comparison."""

from attrs import frozen

from elasdsl.language.policy import Policy


@frozen(eq=False)
class Arm:
    """One policy of a comparison. No other has its name, which is also its folder's, or its title."""

    name: str
    title: str
    policy: Policy
