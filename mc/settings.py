"""These settings are the `[mc]` table of a job, with every default."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from mc.thresholds import USUAL_STEPS
from spinmodel.record import Number, Record, Whole, one_of, plain_name
from spinmodel.temperatures import Temperatures
from spinmodel.torus import Size, TypedSizes

UpdateName = Literal["flip", "plaquette", "worm", "loop", "swap", "detour"]
Update = Annotated[UpdateName, one_of(*get_args(UpdateName))]

_LISTED: TypeAdapter[tuple[Size, ...]] = TypeAdapter(Annotated[TypedSizes, Field(max_length=100)])


def _parse_limit_sizes(value: Any) -> Literal["auto"] | tuple[Size, ...]:
    if isinstance(value, str) and plain_name(value) == "auto":
        return "auto"
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        raise ValueError('must be "auto", a list of sizes such as [6, 12, 24], or [] for no limit')
    return _LISTED.validate_python(value)


LimitSizes = Annotated[
    Literal["auto"] | tuple[Size, ...],
    PlainValidator(_parse_limit_sizes),
    PlainSerializer(lambda sizes: sizes, return_type=Any),
]


class McSettings(Record):
    sizes: TypedSizes | None = Field(default=None, min_length=1, max_length=100)
    """The front door fills in tori that the tiles fit."""
    limit_sizes: LimitSizes | None = None
    """These large tori give the infinite lattice's entropy. `tileworm run` fills in "auto"."""
    thermalization: Whole = Field(default=5000, ge=0, le=10**12)
    steps: Whole = Field(default=USUAL_STEPS, ge=1, le=10**12)
    runs: Whole = Field(default=4, ge=1, le=4096)
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    checkpoint_seconds: Number = Field(default=60, ge=0)
    temperatures: Temperatures | None = Field(default=None, min_length=1, max_length=4096)
    """Exactly these temperatures are sampled; if None, they are chosen and tuned."""
    updates: tuple[Update, ...] | None = Field(default=None, min_length=1)
    """Only these updates run; if None, all that apply do."""
