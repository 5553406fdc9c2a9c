from models import Flow, Infection, Model

FLU = Model(
    compartments=["S", "I", "H", "R"],
    flows=[
        Infection("S", "I", by={"I": "spread"}),
        Flow("I", "R", "recovery"),
        Flow("I", "H", "admission"),
        Flow("H", "R", "discharge"),
    ],
    parameters={"spread": 0.4, "recovery": 0.25, "admission": 0.0025, "discharge": 0.15},
    initial={"I": 100},
    infected=["I", "H"],
)
