"""The part of the surface that importing the code shows. Run as a module, it prints that as JSON."""

import json

import dlrr_face
import dlrr_face_service
from tests.released.surface.commands import describe_commands, describe_settings
from tests.released.surface.library import describe_library


def describe_imported():
    return {"commands": describe_commands(), "settings": describe_settings(), "library": describe_library()}


if __name__ == "__main__":
    print(json.dumps({"surface": describe_imported(), "files": [dlrr_face.__file__, dlrr_face_service.__file__]}))
