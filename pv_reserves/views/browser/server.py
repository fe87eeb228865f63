"""Serve one interactive page with trame, to this computer only."""

import asyncio
import base64
import secrets
import socket
import sys
import webbrowser
from collections.abc import Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import pyvista as pv
from trame.app import get_server
from trame.ui.html import DivLayout
from trame.widgets import client, html
from trame.widgets.vtk import VtkRemoteView
from wslink.websocket import LinkProtocol

from pv_reserves.errors import InputError
from pv_reserves.views.browser import svg
from pv_reserves.views.control import Control
from pv_reserves.views.diagrams import Diagram, Disc

LOOPBACK = "127.0.0.1"
TIME_TO_RELOAD = 3
"""The seconds after its last tab has closed at which the server stops."""


class Content(NamedTuple):
    """All that a page shows beside its scene."""

    title: str
    caption: str
    fields: Sequence[Control]
    charts: Sequence[Diagram | Disc]
    facts: Mapping[str, str]
    keys: Mapping[str, Callable[[], object]]  # by the names that browsers give them


class _Tabs(LinkProtocol):
    """Stops the server when the last tab has been closed, and not opened again."""

    def __init__(self, stop: Callable[[], Awaitable[None]]) -> None:
        super().__init__()
        self._stop = stop
        self._open: set[str] = set()

    def onConnect(self, request: Any, client_id: str) -> None:
        self._open.add(client_id)

    def onClose(self, client_id: str) -> None:
        self._open.discard(client_id)
        self._waiting = asyncio.create_task(self._stop_if_unused())

    async def _stop_if_unused(self) -> None:
        await asyncio.sleep(TIME_TO_RELOAD)
        if not self._open:
            await self._stop()


class Page:
    """The plotter is rendered here, and only its picture is sent. `layout` is a class in page.css.

    A control may return a message for the user, or raise an `InputError`.
    """

    def __init__(
        self, plotter: Any, layout: str, content: Callable[[], Content], pictures: Sequence[bytes] = ()
    ) -> None:
        self._plotter = plotter
        self._layout = layout
        self._content = content
        # Any site that is open in the browser can reach a local port, so the page must prove that it is ours.
        self._secret = secrets.token_urlsafe(24)
        plotter.render_window.OffScreenRenderingOn()
        plotter.iren.interactor.EnableRenderOff()  # trame renders when it sends a picture.
        with _without_arguments():
            self._server = server = get_server(f"pv_reserves {secrets.token_hex(8)}", client_type="vue3")
            server.cli.set_defaults(authKey=self._secret)
            server.trigger("change")(self._change)
            server.trigger("press")(self._press)
            self._scene = VtkRemoteView(
                plotter.render_window, trame_server=server, interactive_ratio=1, still_quality=95
            )
            template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
            with DivLayout(server):
                client.Style(Path(__file__).with_name("page.css").read_text(encoding="utf-8"))
                html.Div(template.replace("<!-- scene -->", self._scene.html))
        server.state.pictures = [f"data:image/png;base64,{base64.b64encode(png).decode()}" for png in pictures]
        self.refresh()

    def refresh(self, message: str = "") -> None:
        self._shown = shown = self._content()
        groups = groupby(shown.fields, lambda field: field.group)
        with self._server.state as state:
            state.trame__title = shown.title
            state.page = {
                "layout": self._layout,
                "title": shown.title,
                "caption": shown.caption.splitlines(),
                "message": message,
                "groups": [{"name": name, "fields": [_described(field) for field in own]} for name, own in groups],
                "charts": [svg.drawn(chart) for chart in shown.charts],
                "facts": list(shown.facts.items()),
                "keys": list(shown.keys),
            }
        self._scene.update()

    def _change(self, name: str, text: str | None) -> None:
        field = next((field for field in self._shown.fields if field.name == name), None)
        if field is None:
            return  # An earlier change has taken the control away.
        try:
            message = field.on_change(_value_of(field, text))
        except InputError as error:
            message = str(error)
        if isinstance(message, str):
            self.refresh(message)

    def _press(self, key: str) -> None:
        if key in self._shown.keys:
            self._shown.keys[key]()

    def _start(self, port: int, mode: str) -> None:
        with _without_arguments():
            self._server.start(
                host=LOOPBACK, port=port, exec_mode=mode, timeout=0, open_browser=False, show_connection_info=False
            )

    def _path(self) -> str:
        return f"index.html?secret={self._secret}"

    def show(self) -> None:
        """Put the page in a cell of a notebook, or else open a browser and wait until its tab is closed."""
        if self._plotter.notebook:
            self._show_in_notebook()
            return

        def open_browser(**state: Any) -> None:
            address = f"http://{LOOPBACK}:{self._server.port}/{self._path()}"
            print(f"Open {address}\nTo stop, close that tab or press Ctrl+C.", flush=True)
            # A browser that runs in the terminal would not return.
            asyncio.get_running_loop().run_in_executor(None, webbrowser.open, address)

        self._server.controller.on_server_ready.add(open_browser)
        self._server.add_protocol_to_configure(lambda root: root.registerLinkProtocol(_Tabs(self._server.stop)))
        with suppress(KeyboardInterrupt):
            self._start(0, "main")

    def _show_in_notebook(self) -> None:
        from IPython.display import IFrame, display

        # The server starts only when the cell has ended, so its port is chosen here.
        with socket.create_server((LOOPBACK, 0)) as free:
            port = free.getsockname()[1]
        self._start(port, "task")
        proxy = pv.global_theme.trame
        base = f"{proxy.server_proxy_prefix}{port}" if proxy.server_proxy_enabled else f"http://{LOOPBACK}:{port}"
        display(IFrame(f"{base}/{self._path()}", width="100%", height=760))


@contextmanager
def _without_arguments() -> Iterator[None]:
    """trame reads the command line, where a program's own --host would open the server to the network."""
    arguments, sys.argv = sys.argv, sys.argv[:1]
    try:
        yield
    finally:
        sys.argv = arguments


def _described(field: Control) -> dict[str, Any]:
    described = {"name": field.name, "label": field.label, "width": field.width, "limits": field.limits}
    if field.options is not None:
        return described | {"kind": "choice", "options": list(field.options), "value": field.chosen}
    if field.value is None:
        return described | {"kind": "button"}
    if isinstance(field.value, str):
        return described | {"kind": "text", "value": field.value}
    return described | {"kind": "number" if field.is_typed else "slider", "value": f"{field.value:.6g}"}


def _value_of(field: Control, text: str | None) -> Any:
    if field.options is not None:
        return field.options.get(str(text), field.value)
    if field.value is None or isinstance(field.value, str):
        return text
    try:
        return float(str(text).replace(",", "."))
    except ValueError:
        raise InputError(f"{field.label} must be a number; got {text!r}.") from None
