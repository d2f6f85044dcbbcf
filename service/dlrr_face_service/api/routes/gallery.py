"""Enrol, list, show, rename and erase."""

from datetime import datetime
from typing import Annotated, ClassVar

from fastapi import APIRouter, Query, Response
from pydantic import Field

from dlrr_face.vision.covering import Covering
from dlrr_face_service.api.dependencies import Admin, Enroller, TheService
from dlrr_face_service.api.erasures import Eraser
from dlrr_face_service.api.forms import MULTIPART, Form, Picture
from dlrr_face_service.api.guarded import GuardedRoute
from dlrr_face_service.api.lanes import in_lane
from dlrr_face_service.api.replies import Box, Page, Reply, file_reply
from dlrr_face_service.api.routes.fields import FaceOptions, ImageId, Name, Paging, SubjectName

router = APIRouter(tags=["Gallery"], route_class=GuardedRoute)


class EnrollForm(FaceOptions):
    subject: Name
    """The person's name or id. Names that differ only in case or Unicode form are one person."""
    image: list[Picture] = Field(min_length=1)
    """One or more pictures of that person."""


class SearchForm(Paging):
    search: str = Field("", max_length=1000)
    """Only names that contain this, in any case."""


class RenameForm(Form):
    subject: Name
    """The new name. The member may also be called `name`."""

    synonyms: ClassVar = {"name": "subject"}


class ImageForm(Form):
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


@router.post("/enroll", status_code=201)
@in_lane("enrolments")
def enroll(form: Annotated[EnrollForm, MULTIPART], caller: Enroller, service: TheService) -> Enrolment:
    """Add pictures of a person, who is created if new.

    All are stored or none. A picture with several faces of like size needs `face`. Training follows by itself.
    """
    gallery = service.gallery
    enrolled = gallery.enroll(form.subject, form.image, detect=form.detect, face=form.face, by=caller)
    return Enrolment.model_validate(enrolled)


@router.get("/subjects")
def list_subjects(form: Annotated[SearchForm, Query()], caller: Enroller, service: TheService) -> SubjectPage:
    """List or search the people enrolled."""
    page = service.gallery.subjects(search=form.search, offset=form.offset, limit=form.limit, by=caller)
    return SubjectPage.model_validate(page)


@router.get("/subjects/{name:path}")
def show_subject(name: SubjectName, caller: Enroller, service: TheService) -> SubjectDetails:
    """Show a person, with the ids of their images."""
    gallery = service.gallery
    subject = gallery.subject(name, by=caller)
    images = gallery.photos(subject=name, limit=None, by=caller).items
    return SubjectDetails.model_validate({**vars(subject), "images": images})


@router.patch("/subjects/{name:path}")
def rename_subject(name: SubjectName, form: RenameForm, caller: Admin, service: TheService) -> Subject:
    """Rename a person.

    It counts from the next request. A name that someone else has gets 409.
    """
    return Subject.model_validate(service.gallery.rename(name, form.subject, by=caller))


@router.delete("/subjects/{name:path}", status_code=204)
def erase_subject(name: SubjectName, caller: Eraser, service: TheService) -> None:
    """Erase a person and all their images.

    Once this returns, they are never matched again.
    """
    service.gallery.erase_subject(name, by=caller)


@router.get("/images/{id}", response_class=Response, responses=file_reply("image/png", "image/jpeg"))
def show_image(id: ImageId, form: Annotated[ImageForm, Query()], caller: Enroller, service: TheService) -> Response:
    """Fetch the stored crop of a face."""
    if form.thumbnail:
        return Response(service.gallery.thumbnail(id, by=caller), media_type="image/jpeg")
    return Response(service.gallery.crop(id, by=caller), media_type="image/png")


@router.delete("/images/{id}", status_code=204)
def erase_image(id: ImageId, caller: Eraser, service: TheService) -> None:
    """Erase one image."""
    service.gallery.erase_photo(id, by=caller)
