"""The library's errors, for people who read them at the command line."""

from dlrr_face.errors import ImageError

_WORDING = {
    "set detect=false": "give --no-detect",
    "set face=largest or face=center": "give --face largest or --face center",
    "Save or send the whole": "Save or copy the whole",
    "Send the whole": "Copy the whole",
    "Send the photo": "Use the photo",
    "Send a smaller": "Use a smaller",
    "send it again": "try again",
}


def for_commands(error: Exception) -> str:
    """A picture's error advises a request's options. A command has flags, and sends nothing."""
    message = str(error)
    if isinstance(error, ImageError):
        for requests, commands in _WORDING.items():
            message = message.replace(requests, commands)
    return message
