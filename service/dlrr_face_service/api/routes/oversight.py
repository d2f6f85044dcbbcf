"""The caller's own role, and the audit trail."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from dlrr_face_service.api.dependencies import Admin, Identifier, TheService
from dlrr_face_service.api.guarded import GuardedRoute
from dlrr_face_service.api.replies import Page, Reply
from dlrr_face_service.api.routes.fields import Name, Paging
from dlrr_face_service.store.records import Role

router = APIRouter(tags=["Operations"], route_class=GuardedRoute)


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


@router.get("/whoami")
async def whoami(caller: Identifier) -> Identity:
    """Tell the caller their role, or that the service is open."""
    is_open = caller.key_id is None
    return Identity(key=None if is_open else caller.name, role=caller.role, open=is_open)


@router.get("/audit")
def list_audit(form: Annotated[AuditForm, Query()], caller: Admin, service: TheService) -> AuditPage:
    """Read the audit trail."""
    page = service.audit.page(subject=form.subject, action=form.action, offset=form.offset, limit=form.limit, by=caller)
    return AuditPage.model_validate(page)
