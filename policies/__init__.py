"""When society is open: batched state machines that the solver consults as time passes."""

from policies import constant, fpsp, outer_loop, threshold, tiers

POLICIES = {
    "fpsp": fpsp.POLICY,
    "outer_loop": outer_loop.POLICY,
    "threshold": threshold.POLICY,
    "tiers": tiers.POLICY,
    "constant": constant.POLICY,
}
