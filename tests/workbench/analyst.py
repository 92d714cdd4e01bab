"""An analyst at the workbench: a real `shadow open`, driven in Chromium by what the screens show."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

_SETTLED = """() => document.readyState === "complete" && !document.querySelector("[aria-busy]")
    && document.getElementById("job").hidden"""


class Analyst:
    def __init__(self, browser, folder):
        self.folder, self.trouble, self.server = folder, [], None
        self.context = browser.new_context(viewport={"width": 1280, "height": 900})
        self.context.set_default_timeout(float(os.environ.get("SHADOW_TEST_PATIENCE", 120)) * 1000)
        self.page = self.new_tab()
        self.start()

    def new_tab(self):
        page = self.context.new_page()
        page.on("pageerror", lambda error: self.trouble.append(str(error)))
        page.on("console", lambda message: "Content Security" in message.text and self.trouble.append(message.text))
        page.on("request", lambda sent: sent.url.startswith("http://127.0.0.1:") or self.trouble.append(sent.url))
        return page

    def start(self):
        command = [sys.executable, "-m", "shadow", "open", str(self.folder), "--no-browser"]
        self.server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True)
        address = next(line.strip() for line in self.server.stdout if line.startswith("http"))
        self.home = address.partition("/?")[0]
        self.address = address
        self.page.goto(address)
        self.page.wait_for_url(f"{self.home}/")

    def kill(self):
        """With no chance to tidy up."""
        if os.name == "nt":
            self.server.kill()
        else:
            os.killpg(self.server.pid, signal.SIGKILL)
        self.server.wait()
        self.server.stdout.close()

    def wait(self):
        """Until the page has its answer, and shows the end of any run."""
        for _ in range(2):  # an answer may load the page again
            self.page.wait_for_function(_SETTLED, polling=20)

    def visit(self, path):
        self.page.goto(self.home + path)
        self.wait()

    def click(self, words, within=None):
        controls = (within or self.page).locator("a, button, summary").filter(visible=True)
        controls.filter(has_text=re.compile(rf"^\s*{re.escape(words)}")).first.click()
        self.wait()

    def confirm(self, words, within=None):
        """Ask for a change to the settings, and agree to it."""
        self.click(words, within)
        assert self.page.locator("dialog .diff").is_visible(), self.messages
        self.click("Make this change")

    def drop(self, *paths):
        self.page.locator("[data-drop] input[multiple]").set_input_files(list(paths))
        self.wait()

    def fill(self, label, value, within=None, number=-1):
        """Of several fields with this label, the last is the blank one."""
        field = (within or self.page).get_by_label(label).nth(number)
        self._put(field, value)

    def _put(self, field, value):
        if field.evaluate("one => one.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(str(value))
            field.blur()
        self.wait()

    def tick(self, label, within=None):
        (within or self.page).get_by_label(label, exact=True).first.click()
        self.wait()

    def text(self, selector="main"):
        return " ".join(self.page.inner_text(selector).split())

    @property
    def messages(self):
        return self.page.locator(".failing, .caution").all_inner_texts()

    # Describing a file

    @contextmanager
    def describing(self, month, file, table=None, part=None):
        self.visit(f"/{month}/files")
        self.click("Describe", self.page.locator(f'[data-file^="{file}"]'))
        if part:
            self.page.get_by_label("Which part").select_option(label=part)
            self.wait()
        if table:
            self.fill("What does it hold?", table)
        yield
        self.confirm("Save")

    def column(self, header):
        return self.page.locator(f'tr[data-column="{header}"]')

    def means(self, columns):
        for header, names in columns.items():
            for number, name in enumerate([names] if isinstance(names, str) else names):
                field = self.column(header).locator("select").nth(number)
                if field.input_value() != name:
                    self._put(field, name)

    def only(self, columns):
        for header, words in columns.items():
            for box in self.column(header).get_by_role("checkbox").all():
                if box.is_checked() != (box.get_attribute("value") in words):
                    box.click()
                    self.wait()

    def step(self, name):
        step = self.page.locator(f"#step-{name}")
        if step.get_attribute("open") is None:
            step.locator("summary").click()
        return step

    def given(self, column, value, how="constant"):
        step = self.step("given")
        names = [field.input_value() for field in step.get_by_label("Column").all()]
        number = names.index(column if column in names else "")
        self.fill("Column", column, step, number)
        self.fill("comes from", how, step, number)
        self.fill("Value, pattern or cell", value, step, number)

    def words(self, column, pairs):
        step = self.step("words")
        for theirs, ours in pairs.items():
            shown = [field.input_value() for field in step.get_by_label("your word").all()]
            number = shown.index(theirs) if theirs in shown else -1
            if number < 0:
                number = len(shown) - 1
                self.fill("In column", column, step, number)
                self.fill("your word", theirs, step, number)
            self.fill("stands for", ours, step, number)

    def work_out(self, column, formula):
        step = self.step("work_out")
        number = step.locator(".row").count() - 1
        self.fill("Column", column, step, number)
        self._put(step.locator("[name='work_out.formula']").nth(number), formula)

    def to_columns(self, by, value, columns):
        step = self.step("to_columns")
        self.fill("The column that says it", by, step)
        self.fill("The column of figures", value, step)
        for word, column in columns.items():
            self.fill(f"{word} gives", column, step)
