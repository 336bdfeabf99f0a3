"""Answers as Python values, and as text."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace

from limette.dialects.lilfes.display import Matrices, SourceText, beside, print_name
from limette.dialects.lilfes.gateway import ANSWER
from limette.dialects.lilfes.graphs import Graph, Node
from limette.dialects.lilfes.hierarchy import CONS, HEAD, NIL, TAIL
from limette.dialects.lilfes.vocabulary import Vocabulary
from limette.results.answers import Answer, Answers, Result, Timeline
from limette.terms import Opaque, Term, Var, struct

_DEEPEST_LIST = 100


class FeatureStructure(Opaque):
    """A node with features in an answer. `structure["NAME"]` is the value of `NAME\\`; `repr` is LiLFeS source."""

    __slots__ = ("_graph", "_node", "_vocabulary")

    def __init__(self, vocabulary: Vocabulary, graph: Graph, node: Node) -> None:
        self._vocabulary, self._graph, self._node = vocabulary, graph, node

    @property
    def type(self) -> str:
        return print_name(self._vocabulary, self._node.type)

    @property
    def features(self) -> dict[str, Term]:
        """The values, by the features' names without their backslashes."""
        return {
            self._vocabulary.hierarchy[feature].name[:-1]: _value(self._vocabulary, self._graph, value)
            for feature, value in self._node.features.items()
        }

    def __getitem__(self, feature: str) -> Term:
        return self.features[feature]

    def __repr__(self) -> str:
        graph = Graph(self._vocabulary.hierarchy, [self._node])
        return SourceText(self._vocabulary, graph, is_qualified=False).text(self._node)


def _value(vocabulary: Vocabulary, graph: Graph, node: Node, around: tuple[Node, ...] = ()) -> Term:
    """A number, a string, the name of a type, a list, or else a `FeatureStructure`."""
    if node.constant is not None:
        return node.constant
    pairs: dict[Node, None] = {}
    end = node
    while end.type == CONS and end.features and end not in pairs:
        pairs[end], end = None, end.features[TAIL]
    if end.type == NIL and node not in around and len(around) < _DEEPEST_LIST:
        return [_value(vocabulary, graph, pair.features[HEAD], (*around, node)) for pair in pairs]
    return FeatureStructure(vocabulary, graph, node) if graph.is_compound(node) else print_name(vocabulary, node.type)


@dataclass(slots=True)
class _Answer(Answer):
    """Its text shows the sharing that its values do not."""

    structures: tuple[Vocabulary, Graph] | None = field(default=None, repr=False, compare=False)


def _shown(result: Result) -> tuple[Term, dict[str, Var]]:
    variables = {name: variable for name, variable in result.variables.items() if name != ANSWER}
    return struct("answer", *variables.values()), variables


def present(vocabulary: Vocabulary, answers: Answers) -> Answers:
    goal, variables = _shown(answers)

    def rows() -> Generator[Answer, None, None]:
        with answers:
            for answer in answers:
                graph = Graph.of_table(vocabulary.hierarchy, answer[ANSWER])
                values = {name: _value(vocabulary, graph, n) for name, n in zip(variables, graph.roots, strict=True)}
                yield _Answer(values, answer.start, answer.end, answer.degree, (), answer.clock, (vocabulary, graph))

    return Answers(goal, variables, rows(), answers.clock)


def present_timeline(vocabulary: Vocabulary, timeline: Timeline) -> Timeline:
    tracks = []
    for track in timeline.tracks:
        graph = Graph.of_table(vocabulary.hierarchy, track.values[-1])
        tracks.append(replace(track, values=tuple(_value(vocabulary, graph, root) for root in graph.roots)))
    return Timeline(*_shown(timeline), tracks, timeline.clock, timeline.incomplete)


def lines(answers: Answers) -> Iterator[str]:
    """A semicolon stands between answers, where the original's user types one."""
    separator = ""
    for answer in answers:
        assert isinstance(answer, _Answer)
        assert answer.structures is not None
        matrices, roots = Matrices(*answer.structures), answer.structures[1].roots
        if roots:
            blocks = (
                beside(f"{name}: ", matrices.block(root)) for name, root in zip(answer.bindings, roots, strict=True)
            )
            yield separator + "".join(map(str, blocks))
        separator = ";\n"
    if separator or not answers.incomplete:
        yield "yes\n" if separator else "no\n"
