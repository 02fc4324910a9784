"""The policies of a comparison."""

from attrs import Factory, field, frozen

from elasdsl.language.policy import Policy


@frozen(eq=False)
class Arm:
    """One policy of a comparison. No other has its name, which is also its folder's, or its title."""

    name: str
    title: str
    policy: Policy
    written: Policy = field(default=Factory(lambda arm: arm.policy, takes_self=True))  # before it was varied
