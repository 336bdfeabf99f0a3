"""What Limette has beyond the defaults of all languages: the similarity of FASILL and the feature types of LiLFeS."""

from collections.abc import Mapping

from limette.dialects.base import Dialect
from limette.dialects.limette.builtins.similarity import load_similarity
from limette.dialects.limette.lowering import LimetteLowering
from limette.dialects.limette.predicates import PlannedPredicate
from limette.program.modules import Module


class Limette(Dialect):
    name = "limette"
    lowering = LimetteLowering
    predicate = PlannedPredicate
    options = ("similarity",)

    def configure(self, module: Module, options: Mapping[str, object]) -> None:
        if "similarity" in options:
            load_similarity(module, options["similarity"])
