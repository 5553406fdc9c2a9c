from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import torch
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from models import Flow, Infection, Model, Transfer
from models.library import MODELS
from sensitivity.errors import InputError
from sensitivity.own_code.digest import digest
from studies import load, outcomes_of, paths_of
from studies.simulation.kinds import simulator_for
from studies.simulation.simulator import RT, Series
from studies.simulation.trajectories import series_of
from tests.models.by_hand import ByHand

ENGINES = ["eager", "fused"]
FREE = {"lockdown_day": 0, "release_day": 0}
INFECTION, RECOVERY = (
    {"from": "S", "to": "I", "by": {"I": "b"}},
    {"from": "I", "to": "R", "rate": 0.2},
)
FACTORS = [
    "1 / (1 + (prevalence(R) / 1e6) ^ power)",
    "1 + 0.5 * sin(t / 9) * cos(2 * pi * t / 50)",
    "exp(-prevalence(I) / 2e6)",
    "min(1, 3e4 / prevalence(H))",
    "0.5 + abs(t - 21.3) / 40",
    "sqrt(0.3 + prevalence(H + R) / population)",
    "max(0.4, 1 - prevalence(I) / 4e5, t / 70)",
    "1 + log(1 + prevalence(H) / 1e5)",
    "1 + exp(-((t - 45) / 1.5) ^ 2)",
    "0.5 + 0.5 ^ (t / 20)",
]
EXTRAS = [
    {"to": "S", "persons": "prevalence(S + I + R) / 500"},
    {"to": "I", "persons": "50 * (1 + cos(t / 5))"},
    {"from": ["S", "I", "R"], "rate": 0.003},
    {"from": "H", "persons": "0.3 * max(0, prevalence(H) - 2e4)"},
    {"from": "I", "to": "R", "persons": "min(5000, 0.1 * prevalence(I))"},
    {"from": ["S", "R"], "persons": 3000},
    {"from": "R", "to": "S", "rate": "0.02 / (1 + incidence(H) / 1000)"},
    {"from": "S", "to": "I", "rate": "0.1 * prevalence(H) / population"},
]


def sir(*flows, **fields):
    return {
        "compartments": ["S", "I", "H", "R"],
        "infected": ["I", "H"],
        "initial": {"I": 2e4},
        "parameters": {"b": 0.5, "power": 1.5},
        "flows": list(flows),
    } | fields


def study_of(model, fixed=(), **more):
    return load({"model": model, "policy": "constant", "fixed": FREE | dict(fixed)} | more)


@pytest.mark.parametrize("seed", range(5))
def test_random_declarations_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    a, b, c = FACTORS[2 * seed], FACTORS[2 * seed + 1], rng.choice(FACTORS)
    model = sir(
        INFECTION | {"by": {"I": f"b * ({a})", "H": 0.05}},
        RECOVERY | {"rate": f"0.15 * ({b})"},
        {"from": "I", "to": "H", "rate": 0.02},
        {"from": "H", "to": "R", "rate": f"0.1 * ({c})"},
        *(EXTRAS[i] for i in {2 * seed % 8, (2 * seed + 1) % 8, rng.integers(8)}),
    )
    power, X = rng.uniform(0.5, 3), rng.uniform(8, 15)
    share, fixed = rng.random(), FREE | {"power": power, "X": X, "T": 20, "q": 0.4, "days": 47}
    events = [{"day": 20, "every": 20, "from": "S", "to": "R", "share": share / 2}]

    def campaign(t, y):
        return y + np.array([-1, 0, 0, 1, 0, 0, 0, 1]) * y[0] * share / 2 if t in (20, 40) else y

    study = load({"model": model, "fixed": fixed, "events": events})
    edges = [0, X, 20, 20 + X, 40, 47]
    expected = ByHand(model, power=power).solve(edges, [1, 0.4, 1, 0.4, 1], campaign)(47)
    for engine in ENGINES if seed % 2 == 0 else ["fused"]:
        path = paths_of(study, days=[47], engine=engine)[model["compartments"]].to_numpy()[0]
        assert 1e5 * path == pytest.approx(expected[:4], rel=3e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_peaks_and_totals_of_formulas_agree_with_scipy(engine):
    model, edges, betas = (
        sir(INFECTION, RECOVERY),
        [0, 9.37, 15, 24.37, 30, 39.37, 45],
        [1, 0.3] * 3,
    )
    formulas = [
        "incidence(I)",
        "incidence(I, 7) / population",
        "max(0, incidence(R, 2.5) - 1e5)",
        "-prevalence(S) * (2 + sin(t))",
    ]
    outcomes = {
        f"{kind}{i}": {kind: text, "from_day": 3, "until_day": 43}
        for i, text in enumerate(formulas)
        for kind in ("peak", "total")
    }
    fixed = FREE | {"X": 9.37, "T": 15, "q": 0.3, "days": 45}
    study = load({"model": model, "fixed": fixed, "outcomes": outcomes})
    found = outcomes_of(study, {}, list(outcomes), engine=engine)
    by_hand = ByHand(model)
    path = by_hand.solve(edges, betas)
    cuts = np.unique(np.clip([np.add(edges, lag) for lag in (0, 2.5, 7)], 3, 43))
    for i, text in enumerate(formulas):
        total, peak = 0, -np.inf
        for a, b in pairwise(cuts):
            beta = betas[np.searchsorted(edges, a, "right") - 1]
            value = lambda t, sign=1: sign * by_hand.value(text, t, path(t), beta, path)  # noqa: B023, E731
            inner = minimize_scalar(value, bounds=(a, b), args=(-1,))
            total, peak = (
                total + quad(value, a, b, epsrel=1e-7)[0],
                max(peak, value(a), value(b), -inner.fun),
            )
        assert [found[f"peak{i}"].item(), found[f"total{i}"].item()] == pytest.approx(
            [peak, total], rel=2e-5
        )
        formula = study.spec.measures[f"peak{i}"].formula
        curves = [Series((), summed, formula) for summed in (False, True)]
        now, so_far = series_of(simulator_for(study, engine=engine), {}, curves, [3, 43]).series[
            :, 0
        ]
        assert now[1] == pytest.approx(by_hand.value(text, 43, path(43), 0.3, path), rel=1e-4)
        assert so_far[1] - so_far[0] == pytest.approx(total, rel=2e-5)


@pytest.mark.parametrize(("name", "value"), [("power", 1.5), ("beds", 3e4)])
def test_gradients_pass_through_powers_kinks_and_looking_back(name, value):
    model = sir(
        INFECTION | {"by": {"I": "b / (1 + (incidence(R) / 1e5) ^ power)"}},
        {"from": "I", "to": "H", "rate": 0.2},
        {"from": "H", "to": "R", "rate": "0.1 + 0.1 * min(1, beds / prevalence(H))"},
        parameters={"b": 0.5, "power": 1.5, "beds": 3e4},
    )
    outcomes = {
        "over": {"total": "max(0, prevalence(H) - beds)"},
        "week": {"peak": "incidence(I, 7)"},
    }
    study = study_of(model, {"days": 20}, outcomes=outcomes)
    x = torch.tensor([value, value * 0.999, value * 1.001], dtype=torch.float64, requires_grad=True)
    for found in outcomes_of(study, {name: x}, [*outcomes, "R_average"]).values():
        [slope] = torch.autograd.grad(found[0], x, retain_graph=True)
        assert slope[0].item() == pytest.approx(
            (found[2] - found[1]).item() / value / 0.002, rel=1e-3, abs=1e-9
        )


@pytest.mark.parametrize("how", [*ENGINES, "jump"])
@pytest.mark.parametrize("rate", ["0.2 - power * t / 100", "sqrt(0.04 - power * t / 500)"])
def test_a_rate_that_goes_wrong_fails_alone_and_by_name(rate, how, caplog):
    more, engine = ({"dynamics": how, "replicates": 1}, "auto") if how == "jump" else ({}, how)
    study = study_of(sir(INFECTION, RECOVERY | {"rate": rate}), {"days": 30}, **more)
    found = outcomes_of(study, {"power": [0, 1, 0.1]}, "peak_percent", engine=engine)
    assert found["peak_percent"].isnan().tolist() == [False, True, False]
    assert "the flow I → R" in caplog.text


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("parts", [[1], [0.25, 0.75]])
def test_an_empty_source_passes_on_what_arrives_whatever_a_formula_wants(parts, engine):
    out = [
        {"from": "H", "to": to, "persons": f"{x} * 20 * t"}
        for to, x in zip("RS", parts, strict=False)
    ]
    model = sir(
        INFECTION, {"to": "H", "persons": "abs(100 - 10 * t)"}, *out, initial={}, population=100
    )
    study = study_of(model, {"days": 12})
    path = paths_of(study, days=[4, 12], engine=engine)
    assert path["H"].tolist() == pytest.approx([160, 0], abs=1e-6)
    assert path["R"].tolist() == pytest.approx([160 * parts[0], 520 * parts[0]])
    ever = outcomes_of(study, {}, "ever_infected_percent", engine=engine)["ever_infected_percent"]
    assert ever.item() == pytest.approx(520)


def test_a_difference_that_tends_to_zero_is_no_failure():
    births = {"to": "S", "persons": "population - prevalence(S + I + R)"}
    study = study_of(sir(INFECTION, RECOVERY | {"to": "H"}, {"from": "H", "rate": 1}, births))
    assert paths_of(study, {"b": 0.1}, [365])["S"].item() == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize(
    ("flows", "cause"),
    [
        ([Flow("R", "S", "incidence(S)")], "R → S depends on itself"),
        ([Flow("R", "S", "incidence(R)"), Flow("S", "R", "incidence(S)")], "itself, through"),
        ([Flow("R", "S", "0.1 * I")], r"R → S.*prevalence\(I\)"),
        ([Flow("R", "S", "prevalence(J)")], "R → S names 'J'"),
        ([Flow("R", "S", "alpah")], "did you mean alpha"),
        ([Flow("R", "S", "incidence(I, 7)")], "R → S cannot look back"),
        ([Flow(None, "S", 1)], "persons"),
        ([Flow(["R", "R"], None, 1)], "once"),
        ([Transfer(["S", "I"], "R", 1, priority="alpha")], "one source"),
        ([Transfer("S", "R", 1, priority="t")], "priority of the transfer S → R"),
    ],
)
def test_a_bad_flow_is_refused_by_name(flows, cause):
    with pytest.raises(ValueError, match=cause):
        replace(MODELS["sir"], flows=[*MODELS["sir"].flows, *flows])


def test_agents_refuse_what_they_cannot_follow():
    with pytest.raises(InputError, match="out of R"):
        study_of(sir(INFECTION, RECOVERY, {"from": "R", "rate": 0.1}), dynamics="agents")


def test_any_text_is_refused_or_solved():
    rng = np.random.default_rng(0)
    leaves = ["b", "t", "0", "2", "0.5", "1e308", "prevalence(I)", "prevalence(H)", "incidence(I)"]
    forms = [*(f"({{}} {sign} {{}})" for sign in "+-*/^"), "min({}, {})", "max({}, {})", "-{}"]
    forms += [f"{name}({{}})" for name in ("abs", "exp", "log", "sqrt", "sin", "prevalence")]

    def text(depth):
        return (
            rng.choice(forms).format(text(depth - 1), text(depth - 1))
            if depth
            else rng.choice(leaves)
        )

    solved = 0
    for i in range(400):
        rate = text(rng.integers(1, 4))
        if i >= 20:  # most are damaged, and only read
            place = rng.integers(len(rate))
            rate = rate[:place] + rng.choice([*"(),.'[]_:=\0é ", "__import__"]) + rate[place + 1 :]
            with suppress(ValueError):
                replace(MODELS["sir"], flows=[*MODELS["sir"].flows, Flow("R", "S", rate)])
            continue
        with suppress(InputError):
            model = sir(INFECTION, RECOVERY, {"to": "R", "persons": f"min(1e4, {rate})"})
            model["initial"] = {"I": 3}
            path = paths_of(study_of(model, {"days": 0.5}), days=[0.5], engine="fused")
            if np.isfinite(found := 1e5 * path["R"].item()):
                solved += 1
                assert found == pytest.approx(
                    ByHand(model).solve([0, 0.5], [1])(0.5)[3], rel=1e-4
                ), rate
    assert solved > 8


@pytest.mark.parametrize("text", ["t + " * 600 + "1", "-" * 150 + "t", "(" * 300 + "t" + ")" * 300])
def test_formulas_keep_their_limits_of_size(text):
    with pytest.raises(InputError, match=r"limit|cannot be read"):
        study_of(sir(INFECTION, RECOVERY | {"rate": text}))


def test_reproduction_numbers_come_from_the_jacobian():
    model = sir(
        {"from": "S", "to": "I", "rate": "1 - exp(-b * prevalence(I) / population)"},
        RECOVERY,
        {"from": "I", "to": "R", "persons": "min(1000, 0.05 * prevalence(I))"},
        {"to": "S", "persons": "prevalence(S + I + R) / 100"},
        {"from": ["S", "I", "R"], "rate": 0.01},
        {"from": "S", "to": "R", "rate": 0.0025},
    )
    study, names = study_of(model), ["R_average", "R_periodic"]
    assert [x.item() for x in outcomes_of(study, {}, names).values()] == pytest.approx(
        [0.8 * 0.5 / 0.26] * 2, rel=1e-5
    )
    assert outcomes_of(study, {"R0": 3}, "R_average")["R_average"].item() == pytest.approx(
        2.4, rel=1e-5
    )
    Rt, S, I = series_of(
        simulator_for(study), {}, [RT, Series(["S"]), Series(["I"])], [20]
    ).series.ravel()
    assert Rt == pytest.approx(S * -np.expm1(-0.5 * I / 1e7) / (0.21 * I + 1000))


def test_r0_is_that_of_a_population_which_is_not_yet_alarmed():
    study = study_of(sir(INFECTION | {"by": {"I": f"b * {FACTORS[0]}"}}, RECOVERY), {"R0": 4})
    Rt, S, R = series_of(
        simulator_for(study), {}, [RT, Series(["S"]), Series(["R"])], [15]
    ).series.ravel()
    assert Rt == pytest.approx(4 * S / 1e7 / (1 + (R / 1e6) ** 1.5))


@pytest.mark.parametrize(
    ("births", "expected"),
    [
        ("0.1 * prevalence(S) * max(0, 1 - prevalence(S) / 2e7)", 1.8 * 0.5 / 0.21),
        ("0.03 * prevalence(S)", np.nan),
    ],
)
def test_r_is_for_where_births_and_deaths_settle_if_they_do(births, expected):
    deaths = {"from": ["S", "I", "R"], "rate": 0.01}
    study = study_of(sir(INFECTION, RECOVERY, deaths, {"to": "S", "persons": births}))
    found = outcomes_of(study, {}, "R_average")["R_average"].item()
    assert found == pytest.approx(expected, nan_ok=True)


def test_mosquitoes_count_in_no_percentage_and_have_ross_and_macdonalds_number():
    model = Model(
        compartments=["M", "Z", "S", "I"],
        not_people=["M", "Z"],
        infected=["I", "Z"],
        population=1000,
        initial={"I": 10, "M": 500, "Z": 2000},
        flows=[
            Flow("S", "I", "0.06 * prevalence(Z) / population"),
            Infection("M", "Z", {"I": 0.09}),
            Flow("I", "S", 0.02),
            Transfer(None, "M", "300 * (1 + 0.5 * cos(2 * pi * t / 365))"),
            Flow(["M", "Z"], None, 0.1),
        ],
    )
    study = study_of(model, {"days": 5})
    found, path = outcomes_of(study), paths_of(study, days=[0, 5])
    assert found["R_average"].item() == pytest.approx((3 * 0.06 * 0.09 / 0.02 / 0.1) ** 0.5)
    steady = replace(model, flows=[*model.flows[:3], Transfer(None, "M", 300), *model.flows[4:]])
    assert outcomes_of(study_of(steady), {"R0": 2}, "R_average")[
        "R_average"
    ].item() == pytest.approx(2)
    assert (path["S"] + path["I"]).tolist() == pytest.approx([100, 100])
    assert found["peak_percent"].item() == pytest.approx(path["I"][1]) == path["infected"][1]
    assert path["I"][1] < found["ever_infected_percent"].item() < 1.1 * path["I"][1]


def test_those_who_have_died_have_still_been_infected():
    model = sir(
        INFECTION, RECOVERY, {"to": "S", "persons": 1e5}, {"from": ["S", "I", "R"], "rate": 0.01}
    )
    found = outcomes_of(study_of(model, outcomes={"new": {"entered": "I"}}))
    assert found["ever_infected_percent"].item() == pytest.approx(found["new"].item() + 0.2)
    assert found["new"].item() > 200


STRATA = {"names": ["a", "c", "e"], "shares": [0.5, 0.3, 0.2], "contacts": {"all": [[5, 3, 2]] * 3}}


def test_strata_that_are_alike_change_nothing():
    model = sir(
        INFECTION | {"by": {"I": f"b * {FACTORS[0]}"}},
        RECOVERY | {"to": "H"},
        {"from": "H", "to": "R", "rate": 0.1},
        *EXTRAS[1:5],
        *EXTRAS[6:],
        {"to": "S", "persons": "population / 900"},
        stages={"R": 2},
    )
    names = ["peak_percent", "ever_infected_percent", "R_average"]
    whole, split = (
        outcomes_of(study_of(model, {"days": 60}, **more), {}, names)
        for more in ({}, {"strata": STRATA})
    )
    assert [x.item() for x in split.values()] == pytest.approx(
        [x.item() for x in whole.values()], rel=2e-5
    )


@pytest.mark.parametrize("how", [*ENGINES, "jump"])
def test_one_supply_goes_by_rank_and_none_of_it_is_lost(how):
    doses = {"from": "S", "to": "R", "persons": 1e5, "priority": "power"}
    model = sir(INFECTION, RECOVERY, doses, {"from": "R", "to": "S", "rate": 0.005}, initial={})
    more, engine = ({"dynamics": how}, "auto") if how == "jump" else ({}, how)
    study = study_of(model, strata=STRATA, **more)
    ranks = {"power_a": [3, 1, 2], "power_c": [2, 1, 2], "power_e": [1, 1, 1]}
    path = paths_of(study, ranks, [40], engine=engine)
    given = 200 * -np.expm1(-0.005 * 40)  # in percent, as if the strata were one
    rest = given - 20
    expected = [[0, rest, 20], given * np.array(STRATA["shares"]), [rest * 5 / 8, rest * 3 / 8, 20]]
    found = path[["R_a", "R_c", "R_e"]].to_numpy()
    assert found == pytest.approx(np.array(expected), abs=0.1 if how == "jump" else 1e-4)


@pytest.mark.parametrize("dynamics", ["jump", "sde"])
def test_large_random_populations_follow_the_ode(dynamics):
    model = sir(
        INFECTION | {"by": {"I": f"b * ({FACTORS[1]}) * {FACTORS[0]}"}},
        RECOVERY | {"to": "H"},
        *EXTRAS[:4],
    )
    outcomes = {"week": {"peak": "incidence(I, 7)"}, "bed_days": {"total": "prevalence(H)"}}
    names = [*outcomes, "peak_percent", "ever_infected_percent"]
    ode, random = (
        [
            x.item()
            for x in outcomes_of(
                study_of(model, {"days": 50}, outcomes=outcomes, **more), {}, names
            ).values()
        ]
        for more in ({}, {"dynamics": dynamics, "replicates": 1})
    )
    assert random == pytest.approx(ode, rel=0.02)


def test_single_births_follow_a_rate_that_changes_with_time():
    model = sir(INFECTION, {"to": "R", "persons": "t / 5"}, initial={}, population=10)
    born = (
        paths_of(study_of(model, {"days": 10}, dynamics="jump"), {"b": np.zeros(2000)}, [10])["R"]
        / 10
    )
    assert [born.mean(), born.var()] == pytest.approx([10, 10], rel=0.06)


def test_a_model_keeps_the_digest_that_release_2_gave_it():
    flows = [*MODELS["sir"].flows, Transfer("S", "R", 5)]
    assert digest(replace(MODELS["sir"], flows=flows)) == "5a3f6e9efd05234f"
    assert (
        digest(replace(MODELS["sir"], flows=[*flows[:2], replace(flows[2], priority=1)]))
        != "5a3f6e9efd05234f"
    )
