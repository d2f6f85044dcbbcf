"""Enrol, list, show, rename and erase."""

from datetime import datetime
from typing import ClassVar

from pydantic import Field
from starlette.responses import Response

from dlrr_face.vision.covering import Covering
from dlrr_face_service.api.forms import Picture
from dlrr_face_service.api.operations import Call, Operations
from dlrr_face_service.api.replies import Box, Page, Reply
from dlrr_face_service.api.routes.fields import FaceOptions, ImagePath, Name, Paging, SubjectPath
from dlrr_face_service.store.records import Role

operations = Operations("Gallery")


class EnrollForm(FaceOptions):
    subject: Name
    """The person's name or id. Names that differ only in case or Unicode form are one person."""
    image: list[Picture] = Field(min_length=1)
    """One or more pictures of that person."""


class SearchForm(Paging):
    search: str = Field("", max_length=1000)
    """Only names that contain this, in any case."""


class RenameForm(SubjectPath):
    subject: Name
    """The new name. The member may also be called `name`."""

    synonyms: ClassVar = {"name": "subject"}


class ImageForm(ImagePath):
    thumbnail: bool = False
    """A small JPEG instead of the lossless PNG."""


class EnrolledImage(Reply):
    id: str
    box: Box
    covering: Covering
    duplicate: bool
    """This picture was already enrolled, and is stored once."""
    looks_like: str | None
    """Someone else in the gallery whom this face matches."""
    warnings: list[str]


class Enrolment(Reply):
    subject: str
    """The name as it was first typed."""
    created: bool
    """The person is new."""
    images: list[EnrolledImage] = Field(validation_alias="photos")
    """In the order sent."""
    image_count: int = Field(validation_alias="total")
    """How many pictures the person now has."""


class Subject(Reply):
    subject: str = Field(validation_alias="name")
    image_count: int = Field(validation_alias="photos")
    portrait: str | None
    """The id of an image to show beside the name."""
    created_at: datetime


class SubjectPage(Page[Subject]):
    """People, in the order of their names."""


class StoredImage(Reply):
    id: str
    covering: Covering
    created_at: datetime
    has_crop: bool
    """False if only its vectors are known, so that there is no picture to fetch."""


class SubjectDetails(Subject):
    images: list[StoredImage]


@operations.add("POST", "/enroll", Role.ENROLL, status=201)
def enroll(call: Call, form: EnrollForm) -> Enrolment:
    """Add pictures of a person, who is created if new.

    All are stored or none. A picture with several faces of like size needs `face`. Training follows by itself.
    """
    gallery = call.service.gallery
    enrolled = gallery.enroll(form.subject, form.image, detect=form.detect, face=form.face, by=call.caller)
    return Enrolment.model_validate(enrolled)


@operations.add("GET", "/subjects", Role.ENROLL)
def list_subjects(call: Call, form: SearchForm) -> SubjectPage:
    """List or search the people enrolled."""
    page = call.service.gallery.subjects(search=form.search, offset=form.offset, limit=form.limit)
    return SubjectPage.model_validate(page)


@operations.add("GET", "/subjects/{name:path}", Role.ENROLL)
def show_subject(call: Call, form: SubjectPath) -> SubjectDetails:
    """Show a person, with the ids of their images."""
    gallery = call.service.gallery
    subject = gallery.subject(form.name)
    images = gallery.photos(subject=form.name, limit=None).items
    return SubjectDetails.model_validate({**vars(subject), "images": images})


@operations.add("PATCH", "/subjects/{name:path}", Role.ADMIN)
def rename_subject(call: Call, form: RenameForm) -> Subject:
    """Rename a person.

    It counts from the next request. A name that someone else has gets 409.
    """
    return Subject.model_validate(call.service.gallery.rename(form.name, form.subject, by=call.caller))


@operations.add("DELETE", "/subjects/{name:path}", Role.ADMIN, status=204)
def erase_subject(call: Call, form: SubjectPath) -> None:
    """Erase a person and all their images.

    Once this returns, they are never matched again.
    """
    call.service.gallery.erase_subject(form.name, by=call.caller)


@operations.add(
    "GET", "/images/{id}", Role.ENROLL, other_replies={200: {"content": {"image/png": {}, "image/jpeg": {}}}}
)
def show_image(call: Call, form: ImageForm) -> Response:
    """Fetch the stored crop of a face."""
    if form.thumbnail:
        return Response(call.service.gallery.thumbnail(form.id), media_type="image/jpeg")
    return Response(call.service.gallery.crop(form.id), media_type="image/png")


@operations.add("DELETE", "/images/{id}", Role.ADMIN, status=204)
def erase_image(call: Call, form: ImagePath) -> None:
    """Erase one image."""
    call.service.gallery.erase_photo(form.id, by=call.caller)
