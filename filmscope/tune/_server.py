"""The page's server. It listens on loopback, and answers only requests that bear its token and come from its page."""

import asyncio
import inspect
import json
import secrets
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from tornado import httpserver, netutil, template, web

from filmscope._errors import FilmscopeError, SettingsError
from filmscope.tune._session import Session

ADDRESS = "127.0.0.1"
# With any port, since a tunnel's near end may have another. Any other name is a site that has pointed itself at us.
_HOSTS = (ADDRESS, "localhost", "[::1]")
_TYPES = {".js": "text/javascript", ".css": "text/css"}
_ACTIONS = ("start", "find", "trial", "frame", "scale", "save")
_MOST_REQUEST_BYTES = 1_000_000


class Server:
    """Takes its port when it is made, and answers while `serve` runs."""

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            self._sockets = netutil.bind_sockets(port, ADDRESS)
        except OSError as error:
            raise SettingsError(f"port {port} cannot be used ({error.strerror}); choose another with --port") from None
        self.session, self.port = session, self._sockets[0].getsockname()[1]
        self.token = secrets.token_hex(24)
        # Other users can read a browser's command line. So it gets a token that serves once, to fetch the real one.
        self.launch_token: str | None = secrets.token_hex(24)
        self.files = {file.name: file.read_bytes() for file in (files(__package__) / "static").iterdir()}
        # Frames keep coming while a survey is being made.
        self.trial_thread, self.frame_thread = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._loop, self._stopped = asyncio.new_event_loop(), asyncio.Event()

    def url(self, launch: bool = False) -> str:
        return f"http://{ADDRESS}:{self.port}/?token={self.launch_token if launch else self.token}"

    def serve(self) -> None:
        """Until `stop` is called, or Ctrl-C is pressed."""
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._serve())
        finally:
            for thread in (self.trial_thread, self.frame_thread):
                thread.shutdown(cancel_futures=True)
            self.session.close()

    def stop(self) -> None:
        self._loop.call_soon_threadsafe(self._stopped.set)

    async def _serve(self) -> None:
        routes: Any = [(r"/(.*)", _Handler, {"server": self})]
        application = web.Application(routes, log_function=lambda _: None)  # a log would hold the token
        server = httpserver.HTTPServer(application, max_body_size=_MOST_REQUEST_BYTES)
        server.add_sockets(self._sockets)
        try:
            await self._stopped.wait()
        finally:
            server.stop()
            await server.close_all_connections()


class _Handler(web.RequestHandler):
    """GET gives the page's own files, from memory. POST calls the session's method of that name."""

    def initialize(self, server: Server) -> None:
        self.server = server

    def set_default_headers(self) -> None:
        self.nonce = secrets.token_hex(16)
        allowed = f"script-src 'self' 'nonce-{self.nonce}'; style-src 'self'; connect-src 'self'; img-src data:"
        self.set_header("Content-Security-Policy", f"default-src 'none'; {allowed}; frame-ancestors 'none'")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Referrer-Policy", "same-origin")
        self.set_header("Cache-Control", "no-store")

    def prepare(self) -> None:
        request, server = self.request, self.server
        own_origin = f"http://{request.host}"
        if "Host" not in request.headers or request.host_name not in _HOSTS:
            self._refuse(403, f"This server answers only as {ADDRESS} or localhost.")
        elif request.headers.get("Origin", own_origin) != own_origin:
            self._refuse(403, "This server answers only its own page.")
        elif self._bears(server.launch_token):
            server.launch_token = None
            self.redirect(f"/?token={server.token}")
        elif not self._bears(server.token):
            self._refuse(403, "The token is missing or wrong. Open the whole address that `filmscope tune` printed.")

    def _bears(self, token: str | None) -> bool:
        given = self.request.query_arguments.get("token", [b""])[0]
        return token is not None and secrets.compare_digest(given, token.encode())

    def _refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason + "\n")

    def get(self, name: str) -> None:
        own, suffix = self.server.files, PurePath(name).suffix
        if not name:
            # A module's imports do not inherit its query, so the page maps each to its address with the token.
            modules = {f"./{file}": f"./{file}?token={self.server.token}" for file in own if file.endswith(".js")}
            page = template.Template(own["index.html"])
            self.finish(page.generate(token=self.server.token, nonce=self.nonce, modules=json.dumps(modules)))
        elif name in own and suffix in _TYPES:
            self.set_header("Content-Type", f"{_TYPES[suffix]}; charset=utf-8")
            self.finish(own[name])
        else:
            self._refuse(404, "There is no such file.")

    async def post(self, name: str) -> None:
        if name not in _ACTIONS:
            return self._refuse(404, "There is no such action.")
        action = getattr(self.server.session, name)
        try:
            arguments = inspect.signature(action).bind(**json.loads(self.request.body)).arguments
        except (TypeError, ValueError):
            return self._refuse(400, "The request is not what this action takes.")
        thread = self.server.frame_thread if name == "frame" else self.server.trial_thread
        reply = await asyncio.get_running_loop().run_in_executor(thread, _answer, partial(action, **arguments))
        self.set_header("Content-Type", "application/octet-stream" if isinstance(reply, bytes) else "application/json")
        self.finish(reply if isinstance(reply, bytes) else json.dumps(reply, default=str))


def _answer(action: Callable[[], Any]) -> Any:
    """A fault is an answer too: the page shows it, and keeps the user's edits."""
    try:
        return action()
    except FilmscopeError as error:
        return {"error": str(error)}
    except Exception as error:
        traceback.print_exc()
        return {"error": f"An unexpected fault in filmscope ({error!r}). The terminal has the details."}
