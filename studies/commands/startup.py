"""Seconds saved at the start of a command. A Python program that imports fpsp is left alone."""

import atexit
import gc
import os
import sys


def let_threads_sleep() -> None:
    """Idle threads spin by default, and so starve the one with work wherever a core is taken.

    It must come before NumPy and torch are imported.
    """
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")


def relax_collector() -> None:
    """Importing torch and Ax makes a million objects that live on, and sweeping them is slow."""
    gc.set_threshold(200_000, 20, 100)
    atexit.register(gc.freeze)


def keep_jax_from_botorch() -> None:
    """BoTorch imports JAX wherever it is installed, for models that we never use."""
    if _NoJax not in sys.meta_path:
        sys.meta_path.insert(0, _NoJax)


class _NoJax:
    """Refuses JAX only while that module of BoTorch loads, so an analyst's model can have it."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> None:
        asking = sys.modules.get("botorch.models.fully_bayesian")
        if name == "jax" and asking and not hasattr(asking, "PyroModel"):
            raise ModuleNotFoundError(name=name)
