"""Loading a model from an analyst's own file. Only a file that they name may lead here."""

import ast
import hashlib
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from sensitivity.errors import InputError, suggest, within
from sensitivity.io.text import decode, read_bytes

NEIGHBOURS: set[str] = set()  # modules that model files imported from beside them
_folders: set[str] = set()  # that were put on the path for them
_loading = threading.RLock()  # loading edits sys.modules and sys.path, which all threads share


def load_code(path: Path, name: str, kind: type) -> tuple[Any, str]:
    """A function or a `kind` of object, and a digest that comments and layout do not change."""
    with within(path), _loading:
        # It stays out of sys.modules, so it hides nothing and goes to Dask's workers by value.
        module = ModuleType(f"fpsp_model_{path.stem}")
        module.__file__ = str(path)
        try:
            trees = dict(_trees(path.resolve(), set()))
            _import_from(path.parent.resolve(), set(trees) - {path.resolve()})
            sys.modules[module.__name__] = module  # dataclasses look for it while it runs
            exec(compile(trees[path.resolve()], str(path), "exec"), vars(module))
        except InputError:
            raise
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            place = f"line {lines[-1]}: " if lines else ""
            raise InputError(f"{place}{type(error).__name__}: {error}") from None
        finally:
            sys.modules.pop(module.__name__, None)
        found = {k: v for k, v in vars(module).items() if isinstance(v, kind) or callable(v)}
        if name not in found:
            raise InputError(f"has no model or function named {name}; {suggest(name, found)}")
    digest = hashlib.sha256("\n".join(map(essence, trees.values())).encode()).hexdigest()[:16]
    return found[name], digest


def _import_from(folder: Path, files: set[Path]) -> None:
    """Have these files imported afresh, and not older ones or namesakes from another folder."""
    sys.path[:] = [*(each for each in sys.path if each not in _folders), str(folder)]
    if sys.path.count(str(folder)) == 1:
        _folders.add(str(folder))
    for file in files:
        name = ".".join(file.relative_to(folder).with_suffix("").parts)
        if name in NEIGHBOURS or name not in sys.modules:
            sys.modules.pop(name, None)
            NEIGHBOURS.add(name)


def _trees(path: Path, seen: set[Path]) -> Iterator[tuple[Path, ast.Module]]:
    """The file, and each file beside it that it imports."""
    seen.add(path)
    tree = ast.parse(decode(read_bytes(path), path), path.name)
    yield path, tree
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
        for name in names:
            other = path.parent / f"{name.replace('.', '/')}.py"
            if name != "models" and other not in seen and other.is_file():
                yield from _trees(other, seen)


def essence(node: object) -> str:
    """Like ast.dump, but without docstrings, or the empty fields that Pythons differ in."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    if isinstance(node, ast.AST):
        fields = (f"{k}={essence(v)}" for k, v in ast.iter_fields(node) if v not in (None, []))
        return f"{type(node).__name__}({','.join(fields)})"
    return ",".join(filter(None, map(essence, node))) if isinstance(node, list) else repr(node)
