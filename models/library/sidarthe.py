"""SIDARTHE (Giordano et al., 2020), with the rates and notation of Bin et al."""

from models.declaration import Flow, Infection, Model

SIDARTHE = Model(
    # Susceptible, Infected, Diagnosed, Ailing, Recognised, Threatened, Healed, Extinct
    compartments=["S", "I", "D", "A", "R", "T", "H", "E"],
    flows=[
        Infection("S", "I", by={"I": "sigma1", "D": "sigma2", "A": "sigma3", "R": "sigma4"}),
        Flow("I", "D", "sigma5"),
        Flow("I", "A", "sigma6"),
        Flow("I", "H", "sigma7"),
        Flow("D", "R", "sigma8"),
        Flow("D", "H", "sigma9"),
        Flow("A", "R", "sigma10"),
        Flow("A", "T", "sigma11"),
        Flow("A", "H", "sigma12"),
        Flow("R", "T", "sigma13"),
        Flow("R", "H", "sigma14"),
        Flow("T", "H", "sigma15"),
        Flow("T", "E", "sigma16"),
    ],
    parameters={
        "sigma1": 0.570,
        "sigma2": 0.011,
        "sigma3": 0.456,
        "sigma4": 0.011,
        "sigma5": 0.171,
        "sigma6": 0.125,
        "sigma7": 0.034,
        "sigma8": 0.125,
        "sigma9": 0.034,
        "sigma10": 0.371,
        "sigma11": 0.012,
        "sigma12": 0.017,
        "sigma13": 0.027,
        "sigma14": 0.017,
        "sigma15": 0.017,
        "sigma16": 0.003,
    },
    initial={"I": 500 / 6, "D": 20 / 6, "A": 1 / 6, "R": 2 / 6},  # as in the authors' MATLAB runs
    infected=["I", "D", "A", "R", "T"],
    observed=["D", "R"],
    detected=["D", "R", "T"],
    dead=["E"],
)
