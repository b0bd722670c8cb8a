from typing_extensions import disjoint_base

from mveda._methods.auto.search import Auto

@disjoint_base
class ParetoAuto(Auto): ...
