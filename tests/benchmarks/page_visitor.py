"""A visitor that speaks the page's own protocol. Thirty browsers beside the server would measure the browsers."""

import asyncio
import json
import re
import time
import uuid

from tornado.httpclient import AsyncHTTPClient, HTTPRequest
from tornado.websocket import websocket_connect

_PATIENCE = 60  # seconds


def _models(node):
    if isinstance(node, dict):
        if node.get("type") == "object" and "id" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _models(child)


class Visitor:
    async def open(self, url, query=""):
        html = (await AsyncHTTPClient().fetch(f"{url}?{query}", request_timeout=_PATIENCE)).body.decode()
        token = re.search(r'"token":"([^"]+)"', html)[1]
        request = HTTPRequest(url.replace("http", "ws", 1) + "/ws", headers={"Origin": url.rpartition("/")[0]})
        self._frames = asyncio.Queue()  # read at once, as a browser does, or the server's pings go unanswered
        self._socket = await websocket_connect(
            request, on_message_callback=self._frames.put_nowait, subprotocols=["bokeh", token]
        )
        self._edits, self.readout = 0, ""
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while "doc" not in (content := await self._receive()):
            pass
        models = list(_models(content["doc"]["roots"]))
        self._roots = {model.get("attributes", {}).get("name"): model["id"] for model in content["doc"]["roots"]}
        sources = [model for model in models if model["name"] == "ColumnDataSource"]
        self._slice = next(model["id"] for model in sources if model.get("attributes", {}).get("name") == "lines")
        await self._event("document_ready", [])
        return self

    def close(self):
        self._socket.close()

    async def change(self, key, value):
        """Seconds from an edit in the sidebar until the new slice has arrived."""
        start = time.perf_counter()
        await self.edit(key, value)
        await self.picture()
        return time.perf_counter() - start

    async def edit(self, key, value):
        self._edits += 1
        await self.tell("sidebar", {"type": "map", "entries": [["key", key], ["value", value], ["count", self._edits]]})

    async def tell(self, root, data):
        await self._event("data_event", [["model", {"id": self._roots[root]}], ["data", data]])

    async def picture(self):
        """Waits for a fresh readout, and then for the slice that follows it."""
        solved = drawn = False
        while not drawn:
            for event in (await self._receive()).get("events", ()):
                if event.get("attr") == "html" and "readout-y0" in event["new"]:
                    self.readout, solved = event["new"], "stale" not in event["new"]
                drawn |= solved and event.get("model", {}).get("id") == self._slice

    @property
    def y0(self):
        return float(re.search(r'readout-y0">([^<]+)', self.readout)[1])

    async def _event(self, name, entries):
        data = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}]}
        )

    async def _send(self, kind, content):
        for part in ({"msgid": uuid.uuid4().hex, "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _receive(self):
        header, _, content = [json.loads(await self._frame()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._frame()
        assert header["msgtype"] != "ERROR", content
        return content

    async def _frame(self):
        frame = await asyncio.wait_for(self._frames.get(), _PATIENCE)
        assert frame is not None, "the server closed the connection"
        return frame
