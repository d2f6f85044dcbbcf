"""CompreFace's routes for its face collection: subjects and their examples."""

from pydantic import Field

from dlrr_face_service.api.compreface.errors import PREFIX
from dlrr_face_service.api.forms import Form, Picture
from dlrr_face_service.api.operations import Call, Operations
from dlrr_face_service.api.replies import Reply
from dlrr_face_service.api.routes.fields import MAX_OFFSET, ImagePath, Name, SubjectPath
from dlrr_face_service.errors import SubjectNotFoundError
from dlrr_face_service.store.records import Page, Role

operations = Operations("CompreFace", f"{PREFIX}recognition")


class SubjectForm(Form):
    subject: Name


class ExampleForm(SubjectForm):
    file: Picture


class SubjectFilter(Form):
    subject: Name | None = None
    """Only this person's; without it, everyone's."""


class ExamplesForm(SubjectFilter):
    page: int = Field(0, ge=0, le=MAX_OFFSET)
    size: int = Field(20, ge=1, le=MAX_OFFSET)


class NewNameForm(SubjectPath, SubjectForm):
    pass


class Named(Reply):
    subject: str


class Example(Named):
    image_id: str


class Examples(Reply):
    faces: list[Example]
    page_number: int
    page_size: int
    total_pages: int
    total_elements: int


class Names(Reply):
    subjects: list[str]


class Deleted(Reply):
    deleted: int


class Updated(Reply):
    updated: bool


@operations.add("POST", "/faces", Role.ENROLL, status=201)
def compreface_add_example(call: Call, form: ExampleForm) -> Example:
    """Enrol one picture of a subject."""
    enrolled = call.service.gallery.enroll(form.subject, [form.file], by=call.caller)
    return Example(image_id=enrolled.photos[0].id, subject=enrolled.subject)


@operations.add("GET", "/faces", Role.ENROLL)
def compreface_list_examples(call: Call, form: ExamplesForm) -> Examples:
    """List the stored images."""
    offset = min(form.page * form.size, MAX_OFFSET)
    try:
        page = call.service.gallery.photos(subject=form.subject, offset=offset, limit=form.size)
    except SubjectNotFoundError:
        page = Page(items=(), total=0, offset=offset, limit=form.size)
    return Examples(
        faces=[Example(image_id=photo.id, subject=photo.subject) for photo in page.items],
        page_number=form.page,
        page_size=form.size,
        total_pages=-(-page.total // form.size),
        total_elements=page.total,
    )


@operations.add("DELETE", "/faces", Role.ADMIN)
def compreface_erase_examples(call: Call, form: SubjectFilter) -> Deleted:
    """Erase a subject's images.

    Without `subject` it erases everyone's, if DLRR_ALLOW_ERASE_ALL allows that.
    """
    try:
        return Deleted(deleted=call.service.gallery.erase_photos(form.subject, by=call.caller))
    except SubjectNotFoundError:
        return Deleted(deleted=0)


@operations.add("DELETE", "/faces/{id}", Role.ADMIN)
def compreface_erase_example(call: Call, form: ImagePath) -> Example:
    """Erase one image."""
    photo = call.service.gallery.erase_photo(form.id, by=call.caller)
    return Example(image_id=photo.id, subject=photo.subject)


@operations.add("GET", "/subjects", Role.ENROLL)
def compreface_list_subjects(call: Call, _: Form) -> Names:
    """List every subject's name."""
    return Names(subjects=call.service.gallery.names())


@operations.add("POST", "/subjects", Role.ENROLL, status=201)
def compreface_add_subject(call: Call, form: SubjectForm) -> Named:
    """Add a subject who has no images yet."""
    return Named(subject=call.service.gallery.add_subject(form.subject, by=call.caller).name)


# Declared before the routes that take a name, which would read its trailing slash as an empty one.
@operations.add("DELETE", "/subjects", Role.ADMIN)
def compreface_erase_everyone(call: Call, _: Form) -> Deleted:
    """Erase everyone, if DLRR_ALLOW_ERASE_ALL allows that."""
    return Deleted(deleted=call.service.gallery.erase_everyone(by=call.caller))


@operations.add("PUT", "/subjects/{name:path}", Role.ADMIN)
def compreface_rename_subject(call: Call, form: NewNameForm) -> Updated:
    """Rename a subject, or merge them into the one who has that name."""
    gallery = call.service.gallery
    before = gallery.subject(form.name)
    return Updated(updated=gallery.rename(form.name, form.subject, merge=True, by=call.caller).name != before.name)


@operations.add("DELETE", "/subjects/{name:path}", Role.ADMIN)
def compreface_erase_subject(call: Call, form: SubjectPath) -> Named:
    """Erase a subject and their images."""
    return Named(subject=call.service.gallery.erase_subject(form.name, by=call.caller).name)
