from dataclasses import dataclass

import pytest
from jupyter_client.manager import start_new_kernel

PATIENCE = 60  # seconds; only a failing test waits this long


@dataclass
class Result:
    reply: dict
    messages: list

    @property
    def outputs(self):
        """The text of each output, in order."""
        texts = []
        for content in (message["content"] for message in self.messages):
            texts.append(content.get("text") or "\n".join(content.get("traceback", [])))
            texts.append(content.get("data", {}).get("text/plain", ""))
        return [text.strip() for text in texts if text.strip()]

    @property
    def text(self):
        return "\n".join(self.outputs)


class Client:
    """Talks to a real kernel as JupyterLab does."""

    def __init__(self, name):
        self.manager, self.client = start_new_kernel(kernel_name=name)

    def close(self):
        self.client.stop_channels()
        self.manager.shutdown_kernel(now=True)

    def run(self, code, cell=None, deleted=(), on_message=lambda message: None, silent=False):
        content = {"code": code, "silent": silent, "stop_on_error": False, "allow_stdin": True}
        metadata = {"cellId": cell, "deletedCells": list(deleted)}
        return self.send("execute_request", content, metadata, on_message)

    def send(self, kind, content, metadata=None, on_message=lambda message: None):
        """Any request on the shell channel. One to a widget gets no reply there."""
        request = self.client.session.msg(kind, content, metadata=metadata)
        self.client.shell_channel.send(request)
        messages = []
        while True:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"].get("msg_id") != request["msg_id"]:
                continue
            if message["content"].get("execution_state") == "idle":
                return Result({} if kind == "comm_msg" else self._reply_to(request), messages)
            messages.append(message)
            on_message(message)

    def _reply_to(self, request):
        while True:  # a slow start leaves extra replies to kernel_info
            reply = self.client.get_shell_msg(timeout=PATIENCE)
            if reply["parent_header"]["msg_id"] == request["msg_id"]:
                return reply["content"]


@pytest.fixture(scope="module")
def start_kernel(tmp_path_factory):
    started = []

    def start(name):
        started.append(Client(name))
        return started[-1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IPYTHONDIR", str(tmp_path_factory.mktemp("ipython")))
        yield start
    for client in started:
        client.close()
