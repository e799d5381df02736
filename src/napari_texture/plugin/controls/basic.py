"""The small pieces that every widget is made of. Each control is given a tooltip, and text is never markup."""

import html
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from magicgui.widgets import CheckBox, ComboBox, Container, Label, PushButton, Widget
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QSizePolicy

Severity = Literal["plain", "hint", "warning", "error"]

OPEN_AN_IMAGE = "Open an image, or try File > Open Sample > Texture."

# Translucent tints under the theme's own text colour read well on dark and on light.
_TINTS = {"hint": "90, 130, 240", "warning": "227, 170, 23", "error": "230, 60, 60"}
# In pixels. Wider labels wrap less, and leave their controls less room.
_LABEL_WIDTH = 88
_MAIN_BUTTON = """
    QPushButton:enabled { background-color: #4560c4; color: white; }
    QPushButton:enabled:hover { background-color: #5572dc; }
    QPushButton { font-weight: bold; padding: 7px; }
"""


def tip(text: str) -> str:
    """`text` as a tooltip. Qt guesses whether one is markup, and wraps only those that are."""
    return f"<p>{html.escape(text)}</p>"


def button(text: str, about: str, *, main: bool = False) -> PushButton:
    """A push button. The `main` one stands out."""
    made = PushButton(text=text, tooltip=tip(about))
    if main:
        made.native.setStyleSheet(_MAIN_BUTTON)
    return made


def tick(text: str, about: str, value: bool = False) -> CheckBox:
    return CheckBox(text=text, tooltip=tip(about), value=value)


def row(*widgets: Widget, label: str = "") -> Container:
    """Widgets side by side."""
    return _tight(Container(widgets=widgets, layout="horizontal", labels=False, label=label))


class Column(Container):
    """Widgets one above the other, each across the whole width."""

    def __init__(self, *widgets: Widget) -> None:
        super().__init__(widgets=widgets, labels=False)
        _tight(self)


def form(*widgets: Widget) -> Container:
    """Widgets one above the other, each after its label. A long label wraps, so that it never widens the dock."""
    made = _tight(Container(widgets=widgets))
    for widget in widgets:
        label = widget.native.parent().layout().itemAt(0).widget()
        label.setWordWrap(True)
        label.setFixedWidth(_LABEL_WIDTH)
    return made


def _tight(container: Container) -> Container:
    container.margins = (0, 0, 0, 0)
    container.native.layout().setSpacing(4)
    return container


class Note(Label):
    """Wrapped plain text that takes no room while it is empty."""

    def __init__(self) -> None:
        super().__init__(visible=False)
        self.tone: Severity = "plain"
        self.native.setTextFormat(Qt.TextFormat.PlainText)
        self.native.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.native.setWordWrap(True)
        # A long path cannot be wrapped, and must not widen the dock.
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Minimum)
        policy.setHeightForWidth(True)
        self.native.setSizePolicy(policy)

    def say(self, text: str, tone: Severity = "plain") -> None:
        if tone != self.tone:
            tint = _TINTS.get(tone)
            style = f"background-color: rgba({tint}, 45); border-left: 3px solid rgb({tint}); padding: 4px;"
            self.native.setStyleSheet(f"QLabel {{ {style} }}" if tint else "")
        self.value, self.tone, self.visible = text, tone, bool(text)


class Choice(ComboBox):
    """A drop-down list whose items are given by `offer`. With `nothing`, the first is None, by that name."""

    def __init__(self, label: str, about: str, *, nothing: str | None = None) -> None:
        self.null_string = nothing or ""
        self._offered: list[tuple[str, Any]] = []
        super().__init__(label=label, tooltip=tip(about), nullable=nothing is not None)
        self.choices = ()
        # Long layer names must not widen the dock.
        self.native.setSizeAdjustPolicy(self.native.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.native.setMinimumContentsLength(6)
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)

    def offer(self, items: Iterable[tuple[str, Any]]) -> None:
        """List these (name, value) pairs, silently, keeping the present value if it is among them."""
        items = list(items)
        if items != self._offered:
            self._offered, before = items, self.value
            with self.changed.blocked():
                self.native.clear()
                # magicgui would merge two items of one name.
                names = [self.null_string, *(name for name, _ in items)]
                self.choices = [
                    (name if names.count(name) == 1 else f"{name} [{number}]", value)
                    for number, (name, value) in enumerate(items, 1)
                ]
            self.pick(before)

    def pick(self, value: Any) -> None:
        """Choose `value` silently, if it is on offer."""
        if value in self.choices:
            with self.changed.blocked():
                self.value = value

    def reset_choices(self, *_: Any) -> None:
        """magicgui calls this whenever a parent changes, and would empty the list."""


class Section(Column):
    """A heading that folds its widgets away. It starts folded. A button `beside` it is always in sight."""

    def __init__(self, title: str, about: str, *widgets: Widget, beside: Widget | None = None) -> None:
        self._title = title
        self.heading = button(title, about)
        self.heading.native.setStyleSheet(
            "QPushButton { text-align: left; font-weight: bold; background-color: rgba(128, 128, 128, 30); }"
            "QPushButton:hover { background-color: rgba(128, 128, 128, 70); }"
        )
        self.body = Column(*widgets)
        self.body.margins = (8, 0, 0, 4)
        self.heading.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        if beside is not None:
            beside.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        super().__init__(self.heading if beside is None else row(self.heading, beside), self.body)
        self.heading.clicked.connect(lambda: self.unfold(self.body.native.isHidden()))
        self.unfold(False)

    def unfold(self, unfolded: bool = True) -> None:
        self.body.visible = unfolded
        self.retitle(self._title)

    def retitle(self, title: str) -> None:
        self._title = title
        self.heading.text = f"{'▸' if self.body.native.isHidden() else '▾'}  {title[:44].replace('&', '&&')}"


def ask_to_open(parent: Widget, title: str, kinds: str, folder: Path | None) -> Path | None:
    """Ask for a file to read. `kinds` is a Qt filter, such as "Banks (*.textures)"."""
    path, _ = QFileDialog.getOpenFileName(parent.native, title, str(folder or ""), kinds)
    return Path(path) if path else None


def ask_for_folder(parent: Widget, title: str, folder: Path | None) -> Path | None:
    path = QFileDialog.getExistingDirectory(parent.native, title, str(folder or ""))
    return Path(path) if path else None


def ask_to_save(
    parent: Widget, title: str, name: str, kinds: dict[str, str], folder: Path | None
) -> Path | None:
    """Ask for a file to write. `kinds` gives each suffix's description; the first is proposed."""
    suffixes = {f"{about} (*{suffix})": suffix for suffix, about in kinds.items()}
    dialog = QFileDialog(parent.native, title, str(folder or ""), ";;".join(suffixes))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    # The dialog must add the suffix itself, or it would ask about overwriting the wrong file.
    dialog.setDefaultSuffix(next(iter(kinds)))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(suffixes[chosen]))
    dialog.selectFile("".join("_" if letter in '<>:"/\\|?*.' or letter < " " else letter for letter in name))
    chosen = dialog.selectedFiles() if dialog.exec() else []
    dialog.deleteLater()
    return Path(chosen[0]) if chosen else None
