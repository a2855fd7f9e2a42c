"""A visitor with no browser: Streamlit's own messages on its websocket, progress timers included.

Twenty browsers need several times the server's processor time. Without them, what is timed is the server.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection


class BareTab:
    """Each action returns once a whole page has been sent that has `sign` in it."""

    def __init__(self, socket: ClientConnection, receive: Callable[[bytes], None]) -> None:
        self._socket, self._receive = socket, receive
        self._place = {"page_script_hash": "", "query_string": ""}
        self.links: dict[str, str] = {}
        self._widgets: dict[str, str] = {}
        self._timers: dict[str, asyncio.Task[None]] = {}
        self._page, self._whole = bytearray(), False
        self._changed = asyncio.Condition()
        self._listener = asyncio.create_task(self._listen())

    async def open(self, page: str, query: str, sign: str) -> None:
        self._place["query_string"] = query
        await self._act(sign, page_name=page, query_string=query)

    async def press(self, label: str, sign: str) -> None:
        widget = {"id": self._widgets[label], "trigger_value": True}
        await self._act(sign, widget_states={"widgets": [widget]}, **self._place)

    async def choose_tab(self, label: str, sign: str) -> None:
        widget = {"id": self._widgets["tabs"], "string_value": label}
        await self._act(sign, widget_states={"widgets": [widget]}, **self._place)

    def close(self) -> None:
        self._stop_timers()
        self._listener.cancel()

    async def _act(self, sign: str, **state: Any) -> None:
        self._stop_timers()
        self._page, self._whole = bytearray(), False
        await self._send(**state)
        async with self._changed:
            await self._changed.wait_for(lambda: self._whole and sign.encode() in self._page)

    async def _send(self, **state: Any) -> None:
        await self._socket.send(BackMsg(rerun_script=state).SerializeToString())  # type: ignore[arg-type]

    async def _listen(self) -> None:
        async for frame in self._socket:
            assert isinstance(frame, bytes)
            self._receive(frame)
            self._note(ForwardMsg.FromString(frame))
            self._page += frame
            async with self._changed:
                self._changed.notify_all()

    def _note(self, message: ForwardMsg) -> None:
        match message.WhichOneof("type"):
            case "navigation":  # Sent by whole pages only.
                self._stop_timers()
                self._page, self._whole = bytearray(), False
                self._place["page_script_hash"] = message.navigation.page_script_hash
            case "page_info_changed":
                self._place["query_string"] = message.page_info_changed.query_string
            case "auto_rerun" if (timer := message.auto_rerun).fragment_id not in self._timers:
                self._timers[timer.fragment_id] = asyncio.create_task(self._repeat(timer))
            case "script_finished" if message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                self._whole = True
            case "delta" if (button := message.delta.new_element.button).id:
                self._widgets[button.label] = button.id
            case "delta" if (link := message.delta.new_element.link_button).url:
                self.links[link.label] = link.url
            case "delta" if tabs := message.delta.add_block.tab_container.id:
                self._widgets["tabs"] = tabs

    async def _repeat(self, timer: Any) -> None:
        while True:
            await asyncio.sleep(timer.interval)
            await self._send(fragment_id=timer.fragment_id, is_auto_rerun=True, **self._place)

    def _stop_timers(self) -> None:
        while self._timers:
            self._timers.popitem()[1].cancel()
