"""The method list, and the controls that are made from the options of verbs and methods."""

from collections.abc import Mapping
from typing import Any

from magicgui.widgets import CheckBox, Container, FloatSlider, FloatSpinBox, LineEdit, SpinBox, Widget
from psygnal import Signal
from qtpy.QtWidgets import QGraphicsOpacityEffect

from ...core.options import Method, Option
from ...layers.image import ImageSnapshot
from .basic import Choice, Column, Note, Section, button, form, row, tick, tip

_NUMBER = "set to"
_LARGEST = 2**31 - 1


class OptionControl:
    """The control for one option: a tick, a list, a number, or a list with a number as its last item."""

    changed = Signal()

    def __init__(self, option: Option) -> None:
        self.option = option
        about = f"{option.about} Default: {option.default}."
        self.words, self.number = self._parts(about)
        parts = [part for part in (self.words, self.number) if part is not None]
        self.widget = row(*parts, label=option.name.replace("_", " ").capitalize())
        self.value = option.default
        for part in (*parts, self.widget):
            part.tooltip = tip(about)
            part.native.setToolTip(tip(about))  # magicgui leaves a slider's number without one
        for part in parts:
            part.changed.connect(self._on_edit)

    @property
    def value(self) -> Any:
        return self.option.check(self._number) if self._word == _NUMBER else self._word

    @value.setter
    def value(self, value: Any) -> None:
        is_word = self.number is None or value in self.option.choices
        if not is_word:
            self.number.value = value
        if self.words is not None:
            self._choose(value if is_word else _NUMBER)
        self._on_word()

    def applies_to(self, picture: ImageSnapshot | None) -> bool:
        return self.option.control != "folded for stacks" or (picture is not None and len(picture.shape) > 2)

    def _parts(self, about: str) -> tuple[Any, Any]:
        option = self.option
        if not option.choices:
            return None, _number_box(option)
        others: list[tuple[str, Any]] = [(_NUMBER, _NUMBER)] if option.kind else []
        others = [("on", True), ("off", False)] if option.kind is bool else others
        words = Choice("", about)
        words.offer([*((str(choice), choice) for choice in option.choices), *others])
        return words, _number_box(option) if option.kind in (int, float) else None

    @property
    def _word(self) -> Any:
        return _NUMBER if self.words is None else self.words.value

    @property
    def _number(self) -> Any:
        return self.number.value

    def _choose(self, word: Any) -> None:
        self.words.value = word

    def _on_word(self) -> None:
        if self.words is not None and self.number is not None:
            self.number.visible = self._word == _NUMBER

    def _on_edit(self) -> None:
        self._on_word()
        self.changed.emit()


class _Slider(OptionControl):
    """A slider in a hundred steps. If the option also takes a word such as "auto", a tick for that switches it off."""

    def _parts(self, about: str) -> tuple[Any, Any]:
        low, high = self.option.low or 0, self.option.high or 1
        slider = FloatSlider(value=(low + high) / 2, min=low, max=high, step=(high - low) / 100)
        return tick(self.option.choices[0], about) if self.option.choices else None, slider

    @property
    def _word(self) -> Any:
        return self.option.choices[0] if self.words is not None and self.words.value else _NUMBER

    @property
    def _number(self) -> Any:
        return round(self.number.value, 2)  # as it is shown

    def _choose(self, word: Any) -> None:
        self.words.value = word != _NUMBER

    def _on_word(self) -> None:
        self.number.enabled = in_use = self._word == _NUMBER
        # napari's themes draw a disabled slider like any other.
        faded = QGraphicsOpacityEffect(self.number.native)
        faded.setOpacity(0.3)
        faded.setEnabled(not in_use)
        self.number.native.setGraphicsEffect(faded)


class _Text(OptionControl):
    """A line of text, which counts once it has been entered and not at each key."""

    def _parts(self, about: str) -> tuple[Any, Any]:
        self._entered = self.option.default
        field = LineEdit(value=self._entered)
        field.native.editingFinished.connect(self._on_entry)
        return None, field

    @property
    def _number(self) -> Any:
        return self.number.value.strip() or self.option.default

    def _on_edit(self) -> None:
        if not self.number.native.isModified():  # set by the program
            self._on_entry()

    def _on_entry(self) -> None:
        self.number.native.setModified(False)
        if self._entered != self.value:
            self._entered = self.value
            self.changed.emit()


def control_for(option: Option) -> OptionControl:
    return (_Text if option.kind is str else _Slider if option.control == "slider" else OptionControl)(option)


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


class MethodPanel(Column):
    """A verb's methods, the chosen one's description and its options, all folded away."""

    edited = Signal()

    def __init__(self, table: Mapping[str, type[Method]], *always: OptionControl) -> None:
        """`always` are options of the verb itself, which every method has."""
        self._table = table
        self._always = always
        self._made: dict[type[Method], tuple[Container, dict[str, OptionControl]]] = {}
        self.choice = Choice("Method", "Start with the default. Those of the papers are there to compare.")
        self.summary = Note()
        self.reset_button = button("Reset", "Put these options back to their defaults.")
        self._forms = Column()
        common = [form(*(control.widget for control in always))] if always else []
        about = "The method, and the settings that are seldom needed."
        self.section = Section(
            "Options", about, form(self.choice), self.summary, self._forms, *common, self.reset_button
        )
        super().__init__(self.section)
        self.choice.changed.connect(self._on_choice)
        self.reset_button.clicked.connect(self._reset)
        self.offer(table)

    @property
    def method(self) -> Method:
        """The chosen method, with its options as they are set."""
        return self._table[self.choice.value](**{name: each.value for name, each in self.controls.items()})

    @method.setter
    def method(self, method: Method) -> None:
        self.choice.value = method.name
        for name, control in self.controls.items():
            control.value = getattr(method, name)

    @property
    def controls(self) -> dict[str, OptionControl]:
        """The chosen method's controls, by option."""
        return self._made[self._table[self.choice.value]][1]

    def add(self, *widgets: Widget) -> None:
        """Fold further widgets away with the options."""
        self.section.body.extend(widgets)

    def offer(self, table: Mapping[str, type[Method]]) -> None:
        """List another table's methods."""
        self._table = table
        self.choice.offer((name, name) for name in table)
        self._on_choice()

    def _on_choice(self) -> None:
        method = self._table[self.choice.value]
        if method not in self._made:
            controls = {option.name: control_for(option) for option in method.options()}
            for control in controls.values():
                control.changed.connect(self.edited)
            self._made[method] = form(*(control.widget for control in controls.values())), controls
            self._forms.append(self._made[method][0])
        for each, (widget, _) in self._made.items():
            widget.visible = each is method
        self.summary.say(method.summary())
        self.reset_button.visible = bool(self._always or self.controls)
        self.edited.emit()

    def _reset(self) -> None:
        for control in (*self._always, *self.controls.values()):
            control.value = control.option.default
