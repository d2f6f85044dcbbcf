"""What the replies of several routes share."""

from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

Item = TypeVar("Item")


class Reply(BaseModel):
    """The base of every JSON reply. `model_validate` fills one from a record with the same attributes."""

    model_config = ConfigDict(
        from_attributes=True,
        populate_by_name=True,
        defer_build=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


def file_reply(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, if it gives a file. Some generators of clients know a file only as an octet stream."""
    content = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys((*media_types, "application/octet-stream"), content)}}


class Box(Reply):
    """In the pixels of the upright picture."""

    x: int
    y: int
    width: int
    height: int


class Page(Reply, Generic[Item]):
    # Pydantic would search every loaded module for the source of each Page[...], which slows the start.
    model_config = ConfigDict(use_attribute_docstrings=False)

    items: list[Item]
    total: int = Field(description="How many there are on all pages.")
    offset: int
    limit: int
