"""The two ways in which a step of the method gives up. Neither ever reaches the user."""


class Breakdown(ArithmeticError):
    """A contraction has lost all its weight, because its boundary admits no tiling."""


class Unaffordable(Exception):
    """An exact calculation would need more work or memory than it was allowed."""
