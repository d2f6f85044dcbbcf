"""What the replies of several routes share."""

from typing import Generic, TypeVar

from pydantic import BaseModel, ConfigDict

Item = TypeVar("Item")


class Reply(BaseModel):
    """The base of every JSON reply. `model_validate` fills one from a record with the same attributes."""

    model_config = ConfigDict(
        from_attributes=True,
        defer_build=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Box(Reply):
    """In the pixels of the upright picture."""

    x: int
    y: int
    width: int
    height: int


class Page(Reply, Generic[Item]):
    items: list[Item]
    total: int
    """How many there are on all pages."""
    offset: int
    limit: int
