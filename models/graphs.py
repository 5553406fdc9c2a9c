"""What leads to what, along links from a source to a target."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def reached(starts: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> set[Node]:
    """The starts, and all that they lead to."""
    onward: dict[Node, list[Node]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    found, waiting = set(), [*starts]
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += onward.get(node, [])
    return found


def components(nodes: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> list[set[Node]]:
    """The sets that hold these nodes, and that no link enters or leaves."""
    both_ways = [link for a, b in links for link in ((a, b), (b, a))]
    found: list[set[Node]] = []
    for node in nodes:
        if not any(node in each for each in found):
            found.append(reached([node], both_ways))
    return found
