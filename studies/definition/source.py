"""Where a study comes from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from studies.definition.provenance import Provenance


@dataclass(frozen=True)
class StudySource:
    origin: str  # for messages: the file as it was named, or the built-in name
    path: Path | None = None  # of the study file, absolute; None for a dictionary
    document: Mapping[str, Any] = field(default_factory=dict)  # as it was written
    model: Any = None  # one that was handed over in Python, which the document only names
    identity: Mapping[str, Any] = field(default_factory=dict)  # all else that decides the outcomes
    provenance: Provenance = field(default_factory=Provenance)
    warnings: Sequence[str] = ()  # from reading it
    posterior: str = ""  # in words, where one stands in place of the priors
