"""Who plays whom in the HTTP tests, and pictures made from their photos."""

import io

from PIL import Image, ImageFilter

from tests.faces import orl_people

_PHOTOS = list(orl_people().values())

HOUSEHOLD = dict(zip(("ada", "bob", "cyd"), _PHOTOS, strict=False))
ADA, BOB = HOUSEHOLD["ada"][4], HOUSEHOLD["bob"][4]
ADA_ENROLLED = HOUSEHOLD["ada"][0]
VISITOR = _PHOTOS[3]
STRANGER = _PHOTOS[4][0]
PASSERS_BY = _PHOTOS[5:]


def enroll_household(server, key=None):
    for name, photos in HOUSEHOLD.items():
        server.enroll(name, *photos[:4], key=key).raise_for_status()
    server.train(key)


def encoded(image, kind="PNG", **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def portrait(photo, size=250):
    """The photo in the middle of a square, as a door camera might frame it."""
    face = Image.open(photo).convert("RGB").resize((size * 92 // 160, size * 112 // 160), Image.Resampling.BICUBIC)
    frame = Image.new("RGB", (size, size), (60, 60, 60))
    frame.paste(face, ((size - face.width) // 2, (size - face.height) // 2))
    return frame


def side_by_side(*portraits):
    frame = Image.new("RGB", (sum(one.width for one in portraits), max(one.height for one in portraits)), (60, 60, 60))
    left = 0
    for one in portraits:
        frame.paste(one, (left, 0))
        left += one.width
    return encoded(frame)


def blank():
    return encoded(Image.new("RGB", (160, 120), "grey"))


def blurred(photo):
    return encoded(Image.open(photo).filter(ImageFilter.GaussianBlur(8)))
