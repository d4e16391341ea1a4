"""Serves the pages' files from memory, before any route is looked up.

A page asks for over a hundred at once, and no alarm should wait behind them. An upgrade on disk
also cannot mix new scripts with this process's API.
"""

import mimetypes
from importlib import resources
from pathlib import Path

from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send


class Pages:
    def __init__(self, app: ASGIApp) -> None:
        root = Path(str(resources.files("ictalwatch_client") / "pages"))
        self._app = app
        self._files = {
            f"/{path.relative_to(root)}": (path.read_bytes(), mimetypes.guess_type(path)[0])
            for path in root.rglob("*")
            if path.is_file()
        }
        self._files["/"] = self._files["/index.html"]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope.get("method") in ("GET", "HEAD"):
            path = scope["path"].removeprefix(scope.get("root_path", ""))
            if found := self._files.get(path):
                app = Response(found[0], media_type=found[1])
        await app(scope, receive, send)
