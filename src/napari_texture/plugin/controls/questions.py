"""Asking the user something in the widget, where it does not stop them working."""

from collections.abc import Callable, Hashable, Mapping

from .basic import Column, Note, Severity, button, row
from .status import Connections

Answers = Mapping[str, Callable[[], object] | None]


class Questions(Column):
    """One at a time, the latest first. Each has a button for each answer, of which there are up to three."""

    def __init__(self, wiring: Connections) -> None:
        self.note = Note()
        self.buttons = [button("", "Answer the question above.") for _ in range(3)]
        super().__init__(self.note, row(*self.buttons))
        self._open: dict[Hashable, tuple[str, Answers, Severity]] = {}
        for each in self.buttons:
            wiring.on(each.clicked, lambda pressed=each: self.answer(pressed.text))
        self._show()

    def ask(self, topic: Hashable, text: str, answers: Answers, tone: Severity = "hint") -> None:
        """Ask in place of any earlier question on the `topic`. An answer of None only closes the question."""
        self._open.pop(topic, None)
        self._open[topic] = text, answers, tone
        self._show()

    def withdraw(self, topic: Hashable) -> None:
        if self._open.pop(topic, None):
            self._show()

    def answer(self, text: str) -> None:
        _, (_, answers, _) = self._open.popitem()
        self._show()
        if (action := answers[text]) is not None:
            action()

    def _show(self) -> None:
        text, answers, tone = next(reversed(self._open.values()), ("", {}, "hint"))
        self.note.say(text, tone)
        for each, answer in zip(self.buttons, [*answers, "", "", ""], strict=False):
            each.text, each.visible = answer, bool(answer)
        self.visible = bool(text)
