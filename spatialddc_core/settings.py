"""The base of all settings: typed, immutable, and validated once wherever they come from."""

import re
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, ValidationError

from spatialddc_core.errors import InputError

T = TypeVar("T")
# Plainer than pydantic's own words for what people mistype most.
_WANTED = {
    "date": "should be a valid date, written YYYY-MM-DD",
    "float_parsing": "should be a number such as 1500.5",
    "int_parsing": "should be a whole number such as 1500",
}


def _as_list(given: Any) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    return list(given) if hasattr(given, "__len__") else [given]


def _as_given(values: tuple[Any, ...]) -> Any:
    return values[0] if len(values) == 1 else list(values)


# One value or several: 2, [1, 1, 2] or "1,1,2".
Listed = Annotated[
    tuple[T, ...],
    Field(min_length=1, max_length=2_000),
    BeforeValidator(_as_list),
    PlainSerializer(_as_given),
]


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
    # A list's bad entry is quoted in the reason, so its position would add nothing.
    field = re.sub(r"\.\d+$", "", ".".join(str(part) for part in problem["loc"]))
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    elif problem["type"] == "missing":
        reason = "a value is required."
    elif problem["type"] == "extra_forbidden":
        reason = "there is no such setting."
    else:
        kind = "date" if problem["type"].startswith("date_") else problem["type"]
        reason = f"{_WANTED.get(kind, problem['msg'].removeprefix('Input '))} (got {str(problem['input'])[:60]!r})."
    return f"{field}: {reason}" if field else reason
