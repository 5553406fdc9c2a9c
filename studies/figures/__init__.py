"""The paper's figures. Each is a module of that name, with `draw(folder) -> Drawn`."""

FIGURES = (
    "convergence",
    "theorem",
    "time_series",
    "peaks",
    "outer_loop",
    "heat_maps",
    "sweeps",
    "level_sets",
    "threshold",
    "other_models",
    "monte_carlo",
)
