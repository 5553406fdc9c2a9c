"""A study's [model] for SciPy, with its formulas run as Python and sharing no code with ours."""

import re
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sqrt", "sin", "cos", "pi")}


class ByHand:
    """Transfers' sources must not run empty. The state is persons, and then each one's arrivals."""

    def __init__(self, model, **values):
        self.names, self.flows = model["compartments"], []
        self.values = {"population": model.get("population", 1e7), **model["parameters"], **values}
        for flow in model["flows"]:
            sources = flow.get("from")
            for source in sources if isinstance(sources, list) else [sources]:
                self.flows.append(flow | {"from": source, "among": sources})
        x = np.array([model["initial"].get(name, 0.0) for name in self.names], float)
        people = [name not in model.get("not_people", ()) for name in self.names]
        x[0] = self.values["population"] - x[people].sum()
        self.start = np.r_[x, 0 * x]

    def value(self, text, t, y, beta=1.0, past=None):
        def prevalence(names):
            return sum(y[self.names.index(name)] for name in names.split(" + "))

        def incidence(name, days=None):
            if days is None:
                return sum(self.flux(f, t, y, beta) for f in self.flows if f.get("to") == name)
            row = len(self.names) + self.names.index(name)
            return y[row] - (past(t - days)[row] if t > days else 0)

        code = re.sub(r"(prevalence|incidence)\(([^,)]+)", r"\1('\2'", str(text)).replace("^", "**")
        known = {"t": np.float64(t), "prevalence": prevalence, "incidence": incidence}
        with np.errstate(all="ignore"):
            return eval(code, FUNCTIONS | known | self.values)

    def flux(self, flow, t, y, beta):
        there = dict(zip(self.names, y.clip(min=0), strict=False))
        if "by" in flow:
            force = sum(self.value(x, t, y, beta) * there[name] for name, x in flow["by"].items())
            return beta * force * there[flow["from"]] / self.values["population"]
        if "rate" in flow:
            return self.value(flow["rate"], t, y, beta) * there[flow["from"]]
        persons = self.value(flow["persons"], t, y, beta)
        if isinstance(flow["among"], list):
            return persons * there[flow["from"]] / sum(there[name] for name in flow["among"])
        return persons

    def slope(self, t, y, beta):
        found, y = np.zeros_like(y), y.clip(min=0)
        for flow in self.flows:
            flux = self.flux(flow, t, y, beta)
            if flow["from"]:
                found[self.names.index(flow["from"])] -= flux
            if flow.get("to"):
                found[self.names.index(flow["to"]) :: len(self.names)] += flux
        return found

    def solve(self, edges, betas, jump=lambda t, y: y):
        """The state as a function of time. `jump` acts at each of the inner edges."""
        y, pieces = self.start, []
        for span, beta in zip(pairwise(edges), betas, strict=True):
            found = solve_ivp(
                self.slope, span, y, "DOP853", None, True, args=(beta,), rtol=1e-9, atol=1e-9
            )
            pieces.append(found.sol)
            y = jump(span[1], found.y[:, -1].copy())
        return lambda t: pieces[np.searchsorted(edges[1:-1], t, "right")](t)
