from typing_extensions import disjoint_base

from mveda._methods.groups.group import Group

@disjoint_base
class Candidates(Group): ...
