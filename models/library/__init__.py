"""The built-in models, by the names that study files use."""

from models.library.seir import SEIQR, SEIR, SEIR_GAMMA
from models.library.sidarthe import SIDARTHE
from models.library.sir import SIQR, SIR
from models.library.two_groups import TWO_GROUPS

MODELS = {
    "sidarthe": SIDARTHE,
    "sir": SIR,
    "siqr": SIQR,
    "seir": SEIR,
    "seiqr": SEIQR,
    "seir_gamma": SEIR_GAMMA,
    "two_groups": TWO_GROUPS,
}
