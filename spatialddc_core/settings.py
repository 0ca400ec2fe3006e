"""The base of all settings: typed, immutable, and validated once wherever they come from."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from spatialddc_core.errors import InputError


class Settings(BaseModel):
    """Invalid values raise `InputError` naming the field."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, which the constructor accepts back."""
        return self.model_dump(mode="json")


def _explain(error: ValidationError) -> str:
    problem = error.errors()[0]
    field = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        reason = "a value is required."
    elif problem["type"] == "extra_forbidden":
        reason = "there is no such setting."
    else:
        reason = f"{problem['msg'].removeprefix('Input ')} (got {str(problem['input'])[:60]!r})."
    return f"{field}: {reason}" if field else reason
