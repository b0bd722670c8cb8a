from typing import Any

from typing_extensions import disjoint_base

from mveda._arguments import Integers

@disjoint_base
class Group:
    @property
    def is_tied(self) -> bool: ...
    def __init__(self, declared: Any, sizes: Integers) -> None: ...
