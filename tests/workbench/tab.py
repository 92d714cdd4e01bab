"""A browser tab without the browser: it keeps what its last page showed, and posts forms as workbench.js does."""

import io

from bs4 import BeautifulSoup

HOME, TOKEN = "http://127.0.0.1:8123", "the-token"


class Tab:
    def __init__(self, app):
        self.client, self.bench, self.seen = app.test_client(), app.extensions["bench"], "{}"
        self.get(f"/?token={TOKEN}")

    def get(self, path, **more):
        return self.client.get(path, base_url=HOME, **more)

    def wait(self):
        self.bench.jobs.wait_for(lambda: None)

    def show(self, path):
        """The page, once any work that it starts has ended."""
        self.get(path)
        self.wait()
        self.page = BeautifulSoup(self.get(path).text, "html.parser")
        self.seen = self.page.body["data-seen"]
        return " ".join(self.page.body.get_text(" ").split())

    def post(self, path, **fields):
        return self.client.post(path, base_url=HOME, data={"seen": self.seen, **fields}).json

    def drop(self, files, path="/upload", **fields):
        return self.post(path, files=[(io.BytesIO(content), name) for name, content in files.items()], **fields)

    def agree(self, answer, **more):
        """Send the form of a dialog."""
        assert "dialog" in answer, answer
        form = BeautifulSoup(answer["dialog"], "html.parser").form
        fields = {one["name"]: one["value"] for one in form.select("input[type=hidden]")}
        answer = self.post(form["action"], **fields | more)
        self.wait()
        return answer

    def run(self, month="2025-11"):
        self.post(f"/{month}/run")
        return self.show(f"/{month}/findings")

    def field(self, name):
        return self.page.select_one(f"[name={name}]")["value"]

    def press(self, words, within=None, **typed):
        """Send the form that has this button."""
        (button, *_) = (one for one in (within or self.page).select("button") if one.text.startswith(words))
        form = button.find_parent("form")
        fields = {one["name"]: one.get("value", "") for one in form.select("input:not([type=checkbox], [type=file])")}
        fields |= {button["name"]: button["value"]} if button.has_attr("name") else {}
        return self.post(form["action"], **fields | typed)

    @property
    def findings(self):
        return [row["data-finding"] for row in self.page.select("[data-finding]")]
