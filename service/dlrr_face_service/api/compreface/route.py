"""The class of CompreFace's routes."""

from starlette.routing import Match
from starlette.types import Scope

from dlrr_face_service.api.guarded import GuardedRoute


class CompreFaceRoute(GuardedRoute):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        """Its clients may add a slash. After a name it stays part of the name, lest "ada/" erase "ada"."""
        if not self.path.endswith(":path}"):
            scope = {**scope, "path": scope["path"].removesuffix("/")}
        return super().matches(scope)
