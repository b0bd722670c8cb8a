"""Old names, until their last users have moved."""

from typing import Any

from mveda._evaluation.objective import Catch, Constraints, Function

__all__ = ["Assessor", "Catch", "Constraints", "Function"]


class Assessor:
    def __init__(self, *arguments: Any) -> None:
        from mveda._evaluation.objective import Objective

        self.checked, self.objective, self.space = Objective(*arguments), *arguments[:2]
