"""How a route declares its input: one `Form`, marked `Query()`, `MULTIPART`, or not at all for a JSON body.

The mark says where OpenAPI shows the fields. A caller may send each of them in any of those places.
"""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from fastapi import Body
from pydantic import BaseModel, ConfigDict, WithJsonSchema

from dlrr_face.vision.pixels.decode import MAX_BYTES
from dlrr_face_service.api.bodies import Upload

MULTIPART = Body(media_type="multipart/form-data")
# Marks a list of names that may also come as one text: a JSON list, or the names with commas between them.
COMMA_SEPARATED = object()

# Generators of clients know a file by `format`, which FastAPI leaves out.
File = Annotated[bytes, WithJsonSchema({"type": "string", "format": "binary"})]
# For several, write `list[Picture] = Field(min_length=1, max_length=8)`. Other files get an `Upload` of their own.
Picture = Annotated[File, Upload("picture", "face.jpg", MAX_BYTES)]


class Form(BaseModel):
    """A blank or null option counts as not sent, unless its default is None: `model_fields_set` then has it."""

    model_config = ConfigDict(allow_inf_nan=False, frozen=True, use_attribute_docstrings=True)
    synonyms: ClassVar[Mapping[str, str]] = {}
