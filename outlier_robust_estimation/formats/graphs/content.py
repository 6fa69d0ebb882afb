"""What a graph's file holds, gathered line by line."""

from collections import Counter

from . import records
from .edges import EdgeLines, mixture_components
from .lines import miscounted, parse_id, parse_numbers
from .priors import Prior, parse_prior


class Content:
    def __init__(self) -> None:
        self.dimension = 0
        self.edges: dict[str, EdgeLines] = {}
        self.edge_count = 0
        self.joined: set[int] = set()
        """The ids that have an edge."""
        self.vertices: set[int] = set()
        self.fixed: set[int] = set()
        self.priors: list[Prior] = []
        self.offsets: dict[int, list[float]] = {}
        """The poses of sensors on the robot."""
        self.offset_users: dict[int, int] = {}
        """For each offset that an edge refers to, the first such line."""
        self.split_mixtures = 0
        self.passed_over: Counter[str] = Counter()

    def add(self, line: int, words: list[str]) -> None:
        tag = words[0].upper()
        if tag in records.EDGES:
            self._add_edge(line, tag, words)
        elif tag in records.VERTICES:
            self._check_dimension(tag, records.VERTICES[tag])
            self.vertices.add(_named_pose(words, records.VERTICES[tag])[0])
        elif tag in records.PRIORS:
            self._check_dimension(tag, records.PRIORS[tag].layout)
            self.priors.append(parse_prior(line, words))
        elif tag in records.MIXTURES:
            components = mixture_components(words)
            self.split_mixtures += len(components) > 1
            for component in components:
                self.add(line, component)
        elif tag in records.OFFSETS:
            name, pose = _named_pose(words, records.OFFSETS[tag])
            self.offsets[name] = pose
        elif tag == "FIX":
            self.fixed.update(map(parse_id, words[1:]))
        elif tag in records.PASSED_OVER:
            self.passed_over[tag] += 1
        elif tag not in records.SWITCHES:
            raise ValueError(records.refusal(words[0]))

    def _add_edge(self, line: int, tag: str, words: list[str]) -> None:
        if tag not in self.edges:
            self._check_dimension(tag, records.EDGES[tag].layout)
            self.edges[tag] = EdgeLines(tag)
        self.joined.update(self.edges[tag].add(line, words))
        self.edge_count += 1
        if tag.endswith("_OFFSET"):
            for word in words[3:5]:
                self.offset_users.setdefault(parse_id(word), line)

    def _check_dimension(self, tag: str, layout: records.Layout) -> None:
        if self.dimension not in (0, layout.dimension):
            raise ValueError(f"{tag} is in {layout.dimension}-D, and the lines before it are not")
        self.dimension = layout.dimension


def _named_pose(words: list[str], layout: records.Layout) -> tuple[int, list[float]]:
    if len(words) != 2 + layout.numbers:
        raise miscounted(words, 1 + layout.numbers)
    return parse_id(words[1]), parse_numbers(words[2:])
