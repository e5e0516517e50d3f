"""The base of every result that is saved or sent as JSON."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Frozen and finite. A quantity that has no value, such as a missing limit, is ``None``."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )
