"""An outcome that is a formula over parameters and other outcomes."""

from collections.abc import Mapping
from typing import Any

from models.expr import parse
from sensitivity.errors import InputError


class Formula:
    def __init__(self, text: str) -> None:
        try:
            self.expr = parse(text)
        except ValueError as error:
            raise InputError(str(error)) from None
        self.text, self.names = " ".join(text.split()), {*self.expr.names}

    def __call__(self, values: Mapping[str, Any], zeros: Any) -> Any:
        return zeros + self.expr({name: zeros + values[name] for name in self.names})
