"""The method list, and the controls that are made from each method's dataclass."""

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import CheckBox, Container, FloatSpinBox, SpinBox
from psygnal import Signal

from ..core.options import Method, Option
from .controls import Choice, Note, Section, button, column, form, row, tip

_NUMBER = "set to"
_LARGEST = 2**31 - 1


class OptionControl:
    """The control for one option: a tick, a list, a number, or a list with a number as its last item."""

    edited = Signal()

    def __init__(self, option: Option, label: str | None = None) -> None:
        self.option = option
        label = label or option.name.replace("_", " ").capitalize()
        about = f"{option.about} Default: {option.default}."
        self.words: Choice | None = None
        self.number: Any = None
        if option.choices:
            self.words = Choice(label, about)
            choices = [*option.choices, *([] if option.kind is None else [_NUMBER])]
            self.words.offer((str(choice), choice) for choice in choices)
        if option.kind is not None:
            self.number = _number_box(option)
            self.number.tooltip = tip(about)
        parts = [part for part in (self.words, self.number) if part is not None]
        self.widget = row(*parts, label=label)
        self.widget.tooltip = tip(about)
        self.value = option.default
        for part in parts:
            part.changed.connect(self._on_edit)

    @property
    def value(self) -> Any:
        if self.words is not None and self.words.value != _NUMBER:
            return self.words.value
        return self.option.check(self.number.value)

    @value.setter
    def value(self, value: Any) -> None:
        if value not in self.option.choices:
            self.number.value = value
        if self.words is not None:
            self.words.value = value if value in self.option.choices else _NUMBER
        self._show_number()

    def _show_number(self) -> None:
        if self.words is not None and self.number is not None:
            self.number.visible = self.words.value == _NUMBER

    def _on_edit(self) -> None:
        self._show_number()
        self.edited.emit()


def _number_box(option: Option) -> Any:
    if option.kind is bool:
        return CheckBox(text="")
    low = -_LARGEST if option.low is None else max(option.low, -_LARGEST)
    high = _LARGEST if option.high is None else min(option.high, _LARGEST)
    start = min(max(1, low), high)
    box: Any
    if option.kind is int:
        box = SpinBox(value=int(start), min=int(low), max=int(high))
    else:
        # Qt rounds to the decimals shown, and neither the default nor a limit may be changed by that.
        exact = [n for n in (option.default, low, high) if not isinstance(n, str)]
        decimals = next((d for d in range(2, 12) if all(round(n, d) == n for n in exact)), 12)
        box = FloatSpinBox(step=10.0 ** (1 - decimals))
        box.native.setDecimals(decimals)
        box.range, box.value = (low, high), start
    box.native.setKeyboardTracking(False)
    box.native.setMinimumWidth(90)
    return box


class MethodPanel(Container):
    """A verb's methods, the chosen one's description, and its options, folded away."""

    edited = Signal()

    def __init__(self, table: Mapping[str, type[Method]], *always: OptionControl) -> None:
        """`always` are options of the verb itself, which every method has."""
        self._table = table
        self._always = always
        self._made: dict[type[Method], tuple[Container, dict[str, OptionControl]]] = {}
        self.choice = Choice(
            "Method", "The default is the best. The others are those of the papers, to compare."
        )
        self.summary = Note()
        self.reset_button = button("Reset", "Put these options back to their defaults.")
        self._forms = column()
        common = [form(*(control.widget for control in always))] if always else []
        self.section = Section(
            "Options", "The settings of this method.", *common, self._forms, self.reset_button
        )
        super().__init__(widgets=[form(self.choice), self.summary, self.section], labels=False)
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(4)
        for control in always:
            control.edited.connect(self.edited)
        self.choice.changed.connect(self._on_choice)
        self.reset_button.clicked.connect(self._reset)
        self.offer(table)

    @property
    def method(self) -> Method:
        """The chosen method, with its options as they are set."""
        return self._table[self.choice.value](**{name: each.value for name, each in self.controls.items()})

    @property
    def controls(self) -> dict[str, OptionControl]:
        """The chosen method's controls, by option."""
        return self._made[self._table[self.choice.value]][1]

    def offer(self, table: Mapping[str, type[Method]]) -> None:
        """List another table's methods."""
        self._table = table
        self.choice.offer((name, name) for name in table)
        self._on_choice()

    def _on_choice(self) -> None:
        method = self._table[self.choice.value]
        if method not in self._made:
            controls = {option.name: OptionControl(option) for option in method.options()}
            for control in controls.values():
                control.edited.connect(self.edited)
            self._made[method] = form(*(control.widget for control in controls.values())), controls
            self._forms.append(self._made[method][0])
        for each, (widget, _) in self._made.items():
            widget.visible = each is method
        self.summary.say(method.summary())
        self.section.visible = bool(self._always or self.controls)
        self.edited.emit()

    def _reset(self) -> None:
        for control in (*self._always, *self.controls.values()):
            control.value = control.option.default
