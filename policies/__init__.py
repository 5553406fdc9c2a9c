"""When society is open: batched state machines that the solver consults as time passes."""
