"""The installed `fpsp` command."""

from studies.advise import advise
from studies.console import run
from studies.explore import explore
from studies.indices import indices
from studies.level_sets import level_sets
from studies.paper import paper
from studies.recommend import recommend
from studies.simulate import simulate


def main() -> None:
    run(level_sets, simulate, indices, recommend, advise, paper, explore)
