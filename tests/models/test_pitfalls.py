"""Models that mislead if they are read carelessly: each gives its right value, or a warning."""

import numpy as np
import pytest
from scipy import stats

from models import Flow, Infection, Model, Transfer, reproduction
from models.library import MODELS
from studies import load, outcomes_of, paths_of
from studies.definition import corrections
from studies.definition.plan import Plan
from studies.experiments.kept_outcomes import explain
from studies.experiments.study_experiment import StudyExperiment

FREE = {"lockdown_day": 0, "release_day": 0}
AGES = {"names": ["young", "old"], "shares": [0.8, 0.2], "contacts": {"all": [[4, 1], [4, 1]]}}


def sirv(*flows, **rest):
    fields = {"compartments": ["S", "I", "R", "V"], "infected": ["I"], "initial": {"I": 100}} | rest
    fields["parameters"] = {"b": 0.3} | fields.get("parameters", {})
    return Model(flows=[Infection("S", "I", by={"I": "b"}), Flow("I", "R", 0.2), *flows], **fields)


def free(model, fixed=(), **rest):
    return load({"model": model, "policy": "constant", "fixed": FREE | dict(fixed), **rest})


def value(study, name, **cases):
    return outcomes_of(study, cases, name)[name].item()


def corrected(study):
    """The outcomes whose values from release 2 are not used again."""
    return {name for name, mark in corrections.marks(study).items() if "release 2" in mark}


@pytest.mark.parametrize(
    ("persons", "parameters", "own", "daily"),
    [
        ("doses", {}, {"doses_old": 2000}, 2000),
        (lambda doses: doses, {}, {"doses_old": 2000}, 2000),
        (lambda doses: doses, {"doses": 0.5}, {"doses_old_from_day_5": 2000}, 1000.05),
        ("doses / 7", {}, {"doses_old": 14_000}, 2000),
        (lambda doses, uptake: uptake * doses, {"uptake": 0.5}, {"doses_old": 2000}, 1000),
        ("doses * uptake", {"doses": 5000, "uptake": 0}, {"uptake_old": 0.9}, 900),
        ("doses * (1 - waste)", {"waste": 0}, {"doses_old": 2000, "waste": 0.1}, 1800),
        ("doses + more", {"more": 500}, {"doses_old": 2000}, 2100),
        ("doses / span", {"span": 100}, {"doses_old": 1e5, "span_old": 50}, 2000),
        (lambda doses, cap: doses.minimum(cap), {"cap": 1e4}, {"doses_old": 3e3}, 2000),
        ("cover * 1e5", {"cover": 0.1}, {"cover_old": 0.3}, 6000),
        ("min(doses, 50000)", {}, {"doses_old": 2000}, 2000),
    ],
)
def test_a_stratum_gets_the_doses_that_it_is_given(persons, parameters, own, daily):
    model = sirv(Transfer("S", "V", persons), parameters={"doses": 0} | parameters)
    given = {"given": {"final": "V_old", "unit": "persons", "until_day": 10}}
    study = free(model, own | {"days": 10}, strata=AGES, outcomes=given)
    assert value(study, "given") == pytest.approx(10 * daily)


def test_doses_that_two_transfers_read_are_shared_out_once():
    flows = Transfer("S", "V", "doses"), Transfer("S", "R", lambda doses: doses / 2)
    study = free(sirv(*flows, parameters={"doses": 1000}), {"initial_I": 0}, strata=AGES)
    assert paths_of(study, days=[10])["R"][0] * 1e5 == pytest.approx(5000)
    assert "peak_percent" in corrected(study)


def test_only_a_guess_at_what_is_shared_out_is_warned_of():
    def study(persons, fixed, **parameters):
        model = sirv(Transfer("S", "V", persons), parameters=parameters)
        return free(model, fixed, strata=AGES)

    assert not study("doses * uptake", {"doses_old": 5}, doses=0, uptake=0.8).source.warnings
    [warning] = study("clinics * each", {"clinics_old": 5}, clinics=10, each=200).source.warnings
    assert "clinics_old" in warning
    assert "peak_percent" in corrected(study(lambda doses: doses, {"doses_old": 5}, doses=0))
    assert not corrected(study(lambda doses: doses, {"doses": 5}, doses=0))
    assert not corrected(study("doses", {"doses_old": 5}, doses=0))


@pytest.mark.parametrize("strata", [{}, {"strata": AGES}], ids=["whole", "strata"])
@pytest.mark.parametrize(
    ("flows", "R", "warned"),
    [
        ([], 0.6, False),
        ([Infection("V", "I", by={"I": "b * (1 - efficacy)"})], 15 * (0.04 + 0.96 * 0.02), True),
    ],
    ids=["immune", "leaky"],
)
def test_r0_is_for_a_population_with_no_immunity(flows, R, warned, strata):
    shares = {"S": "1 - cover", "V": "cover"}
    model = sirv(*flows, susceptible=shares, parameters={"cover": 0.96, "efficacy": 0})
    study = free(model, {"R0": 15, "efficacy": 0.98} if flows else {"R0": 15}, **strata)
    assert value(study, "R_average") == pytest.approx(R)
    assert value(study, "R_average", cover=0) == pytest.approx(15)
    assert value(study, "ever_infected_percent") < 0.01
    assert value(study, "ever_infected_percent", cover=1) < 0.01
    assert bool(study.source.warnings) == warned
    assert "peak_percent" in corrected(study)
    assert not corrected(free(model, **strata))


def test_groups_at_different_risks_keep_their_r0():
    model = Model(
        compartments=["S", "I", "Sc", "Ic", "R"],
        flows=[
            Infection("S", "I", by={"I": 0.4, "Ic": 0.4}),
            Infection("Sc", "Ic", by={"I": 0.2, "Ic": 0.2}),
            *(Flow(name, "R", 0.2) for name in ("I", "Ic")),
        ],
        susceptible={"S": 0.7, "Sc": 0.3},
        infected=["I", "Ic"],
        initial={"I": 10},
    )
    study = free(model, {"R0": 2})
    assert value(study, "R_average") == pytest.approx(2)
    assert ["Sc" in each for each in study.source.warnings] == [True]
    assert not corrected(study)
    assert not free("two_groups", {"R0": 2}).source.warnings


@pytest.mark.parametrize("wane", [1 / 3650, 1 / 100])
def test_r_periodic_follows_a_pulse_of_vaccination(wane):
    pulse, T = -np.log(0.05), 2920
    model = sirv(Flow("S", "V", pulse, input="jab"), Flow("V", "S", wane))
    fixed = FREE | {"R0": 3, "T": T, "X": T, "X_jab": 1, "q_jab": 0}
    study = load({"model": model, "fixed": fixed, "outcome": "R_average"})
    # S relaxes to `low` during the pulse and to 1 after it, and R is R0 times its mean.
    low, a, b = wane / (pulse + wane), np.exp(-pulse - wane), np.exp(-wane * (T - 1))
    before = (1 - b + b * low * (1 - a)) / (1 - a * b)
    after = low + (before - low) * a
    area = low + (before - low) * (1 - a) / (pulse + wane) + T - 1 - (1 - after) * (1 - b) / wane
    assert value(study, "R_periodic") == pytest.approx(3 * area / T, rel=1e-6)
    assert any("R_periodic" in each for each in study.source.warnings)
    assert corrected(study) == {"R_periodic", "max_stable_duty"}


def test_a_cycle_that_is_too_long_for_floats_has_its_r():
    study = load({"model": "siqr", "fixed": {"alpha": 2, "R0": 2, "T": 3000, "X": 1500, "q": 0}})
    assert value(study, "R_periodic") == pytest.approx(1)
    assert value(study, "max_stable_duty") == pytest.approx(0.5)


def strains(fitness):
    second = Infection("S", "J", by={"J": "b * fitness"}), Flow("J", "R", 0.2)
    fields = {"compartments": ["S", "I", "J", "R"], "infected": ["I", "J"]}
    return sirv(*second, parameters={"fitness": fitness}, **fields)


@pytest.mark.parametrize(("fitness", "fittest", "other"), [(2.5, "J", 0.4), (0.5, "I", 0.5)])
def test_a_warning_says_which_strain_r0_sets(fitness, fittest, other, caplog):
    [warning] = free(strains(fitness), {"R0": 2}).source.warnings
    assert f"strain, {fittest}," in warning
    assert f"{other} × R0" in warning
    study = free(strains(fitness))
    assert not study.source.warnings
    caplog.clear()
    value(study, "peak_percent", R0=2)
    assert f"strain, {fittest}," in caplog.text
    assert not free(strains(0), {"R0": 2}).source.warnings


@pytest.mark.parametrize(
    ("flow", "fixed"),
    [
        (Transfer("I", "R", "k"), {"k": 50}),
        (Transfer("S", "I", lambda k: k), {"k": 5}),
        (Flow("R", "I", "k"), {"k": 0.01}),
        (Flow("S", "V", "k"), {"k_from_day_10": 0.1, "k_from_day_30": 0}),
    ],
    ids=["tracing", "imports", "relapse", "campaign"],
)
def test_what_r_leaves_out_is_named_while_it_acts(flow, fixed):
    model = sirv(flow, parameters={"k": 0})
    warnings = free(model, fixed, outcome="R_average").source.warnings
    assert any(
        "leaves out" in each and f"{flow.source} → {flow.target}" in each for each in warnings
    )
    assert not free(model, outcome="R_average").source.warnings
    assert not free(model, fixed).source.warnings


def start(dynamics, count, fixed, **rest):
    fixed = {"population": 200, "days": 0} | fixed
    study = free("sir", fixed, dynamics=dynamics, replicates=1, **rest)
    found = outcomes_of(study, {"alpha": np.full(count, 0.1)}, "peak_percent")
    return study, 2 * found["peak_percent"].numpy()


@pytest.mark.parametrize("dynamics", ["jump", "agents"])
@pytest.mark.parametrize("mean", [0.49, 0.51, 2.2])
def test_whole_persons_are_drawn_with_the_mean_that_is_given(dynamics, mean):
    study, persons = start(dynamics, 600, {"initial_I": mean})
    assert {*persons.round(9)} == {np.floor(mean), np.ceil(mean)}
    assert persons.mean() == pytest.approx(mean, abs=0.06)
    assert "peak_percent" in corrected(study)


def test_one_infected_person_among_many_strata_is_one():
    strata = {"names": [*"abcd"], "shares": [0.25] * 4, "contacts": {"all": [[1] * 4] * 4}}
    study, persons = start("jump", 50, {"initial_I": 1}, strata=strata)
    assert persons == pytest.approx(1)
    assert "peak_percent" in corrected(study)
    assert not corrected(free("sir", {"initial_I": 2}, dynamics="jump"))
    assert not corrected(load({"dynamics": "jump"}))


def test_those_placed_in_a_compartment_with_stages_have_just_entered_it():
    own = {"onsets": {"entered": "I", "unit": "persons", "until_day": 1}}
    study = free("seir", {"initial_E": 1000, "sigma": 0}, stages={"E": 3}, outcomes=own)
    assert value(study, "onsets") == pytest.approx(1000 * stats.gamma.cdf(1, 3, scale=5 / 3), 1e-4)


@pytest.mark.parametrize("strata", [{}, {"strata": AGES}], ids=["whole", "strata"])
def test_a_start_that_changes_the_size_of_a_group_is_warned_of(strata, caplog):
    [warning] = free("two_groups", {"initial_R": 3e6}, **strata).source.warnings
    assert " 7% " in warning
    assert " 10% " in warning
    assert not free("two_groups", {"initial_R": 2.7e6, "initial_Re": 3e5}, **strata).source.warnings
    caplog.clear()
    value(free("two_groups", {"days": 1}, **strata), "peak_percent", initial_R=3e6)
    assert " 7% " in caplog.text


def test_only_a_horizon_that_reaches_underflow_has_its_trend_worked_out_anew():
    assert corrected(free("sir", {"alpha": 0.5, "days": 2000})) == {"still_rising", "final_percent"}
    assert not corrected(free("sir", {"alpha": 0.5, "days": 1000}))
    assert not any(corrected(load(model)) for model in MODELS.values())


def test_runs_that_release_2_got_wrong_are_set_aside_and_made_again(tmp_path, monkeypatch, caplog):
    def sampled():
        own = {"top": {"peak": "I"}, "cost": {"formula": "2 * top"}}
        model = sirv(susceptible={"S": 0.04, "V": 0.96})
        study = free(model, outcomes=own, outcome="cost", vary={"R0": {"range": [10, 15]}})
        found = StudyExperiment.open(study, tmp_path, Plan(samples=4, checks=0))
        found.sample()
        explain(study, found.experiment)
        return found.experiment.runs

    with monkeypatch.context() as release_2:
        release_2.setattr(corrections, "_corrected", lambda study: {})
        release_2.setattr(reproduction, "protected", lambda model: {})
        assert min(run.value for run in sampled()) > 1
    for _ in range(2):
        runs = sampled()
        assert [run.value for run in runs] == pytest.approx([2 * 100 / 1e5] * 4)
        assert min(run.extras["cost_earlier"] for run in runs) > 1
    assert caplog.text.count("release 2") == 1
