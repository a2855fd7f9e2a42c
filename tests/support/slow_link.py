"""A connection to the dashboard on which the server's messages can be held up."""

from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.support.serving import wait_until


class SlowLink:
    """Make it before the page is opened."""

    def __init__(self, page):
        self.page, self.held = page, None
        page.route_web_socket("**/stream", self._connect)

    def _connect(self, socket):
        self.socket = socket
        socket.connect_to_server().on_message(
            lambda frame: socket.send(frame) if self.held is None else self.held.append(frame)
        )

    def hold(self):
        self.held = []

    def wait_for_rerun(self, meanwhile=None):
        """Until the server has run a whole page to its end."""

        def finished():
            (meanwhile or self.page.title)()  # Playwright relays frames only during a call.
            messages = [ForwardMsg.FromString(frame) for frame in self.held]
            return any(
                message.HasField("script_finished")
                and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY
                for message in messages
            )

        wait_until(finished, "the rerun", every=0.02)

    def drop(self):
        self.held = None

    def release(self):
        while self.held:
            self.socket.send(self.held.pop(0))
        self.held = None
