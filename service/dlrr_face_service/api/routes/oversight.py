"""The caller's own role, the audit trail and the metrics."""

from datetime import datetime

from pydantic import Field
from starlette.responses import Response

from dlrr_face_service.api import metrics
from dlrr_face_service.api.forms import Form
from dlrr_face_service.api.operations import Call, Operations
from dlrr_face_service.api.replies import Page, Reply
from dlrr_face_service.api.routes.fields import Name, Paging
from dlrr_face_service.store.records import Role

operations = Operations("Operations")


class AuditForm(Paging):
    subject: Name | None = None
    """Only entries about this person."""
    action: str | None = Field(None, pattern=r"^[a-z_.-]{1,64}$", examples=["identify"])
    """Only entries of this kind."""


class Identity(Reply):
    key: str | None
    """The key's name."""
    role: Role
    open: bool
    """The service has no key yet, and every caller is an admin."""


class AuditEntry(Reply):
    id: int
    time: datetime
    key: str
    """The name of the caller's key."""
    key_id: str | None
    action: str
    outcome: str
    """`ok` for a change; `match`, `no_match` or an error's code for a picture."""
    subject: str | None
    score: float | None
    model: str | None
    detail: str | None


class AuditPage(Page[AuditEntry]):
    """Entries, newest first."""


@operations.add("GET", "/whoami", Role.IDENTIFY)
def whoami(call: Call, _: Form) -> Identity:
    """Tell the caller their role, or that the service is open."""
    is_open = call.caller.key_id is None
    return Identity(key=None if is_open else call.caller.name, role=call.caller.role, open=is_open)


@operations.add("GET", "/audit", Role.ADMIN)
def list_audit(call: Call, form: AuditForm) -> AuditPage:
    """Read the audit trail."""
    page = call.service.audit.page(subject=form.subject, action=form.action, offset=form.offset, limit=form.limit)
    return AuditPage.model_validate(page)


@operations.add("GET", "/metrics", Role.IDENTIFY, other_replies={200: {"content": {"text/plain": {}}}})
def show_metrics(call: Call, _: Form) -> Response:
    """Give Prometheus its metrics."""
    return Response(metrics.exposition(call.service), media_type=metrics.CONTENT_TYPE)
