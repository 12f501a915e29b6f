"""The skeleton editor's list of joints, and the form for the chosen one."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QLineEdit, QVBoxLayout

from poseapp.body.skeleton import WAYS, Joint, Limit
from poseapp.body.skeleton_file import MOST_JOINTS
from poseapp.gui.skeleton import state as fields
from poseapp.gui.skeleton.state import Drafting
from poseapp.gui.widgets import dialog_button, row

SIDES = ("centre", "left", "right")
TYPES = {
    "automatic": "Automatic",
    "ball": "Ball: turns every way",
    "hinge": "Hinge: only bends",
    "fixed": "Fixed: does not turn",
}
AXES = ("x, to the subject's left", "y, backward", "z, up")
LIMITS = {
    "bend": ("Limit bend", "From straight for a hinge, a knee or an elbow; else from rest."),
    "side": ("Limit side swing", "From rest, and positive outward."),
    "twist": ("Limit twist", "About the bone that leads on from the joint."),
}


class JointsBox(fields.ListBox):
    """names, counts: the project's joints, and how many labels each has."""

    def __init__(self, state: Drafting, names: Sequence[str], counts: Sequence[int]) -> None:
        columns = ["Joint", "Side", "Type", "Labels"]
        super().__init__("&Joints, in the order they are clicked", columns, state.choose)
        self._state, self._names, self._counts = state, names, counts
        self.add = dialog_button("&Add", self._add, "A joint that hangs from this one (Insert)")
        self.remove = dialog_button("Remove", self._remove, "With its bones (Delete)")
        self.up = dialog_button("Up", partial(self._move, -1), "Ctrl+Up")
        self.down = dialog_button("Down", partial(self._move, 1), "Ctrl+Down")
        keys = {"Ins": self.add, "Del": self.remove, "Ctrl+Up": self.up, "Ctrl+Down": self.down}
        self.bind(keys)
        left = QVBoxLayout()
        left.addWidget(self.list)
        left.addLayout(row(*keys.values()))
        layout = QHBoxLayout(self)
        layout.addLayout(left, 1)
        layout.addLayout(self._form())
        state.changed.connect(self._show)

    def _form(self) -> QFormLayout:
        state = self._state
        self.name = QLineEdit()
        self.name.textEdited.connect(self._rename)
        self.source = fields.choice_field(
            lambda n: state.put(state.draft.with_source(state.joint, n - 1 if n else None)),
            "The project's joint whose labels this one gets.",
        )
        self.side = fields.choice_field(
            lambda n: state.put(state.draft.with_joint(state.joint, side=SIDES[n]))
        )
        self.twin = fields.choice_field(self._pair, "The same joint on the other side.")
        self.type = fields.choice_field(self._retype, "How the bones that lead on from it turn.")
        self.placed = QCheckBox("&Rest place")
        self.placed.setToolTip("Where it is in the rest pose.")
        self.placed.clicked.connect(lambda on: self._change(rest=(0.0, 0.0, 0.0) if on else None))
        self.rest = [
            fields.number_field(axis, -99, 99, 3, partial(self._place, n))
            for n, axis in enumerate(AXES)
        ]
        for field, axis in zip(self.rest, AXES, strict=True):
            field.setPrefix(f"{axis[0]} ")
            field.setToolTip(axis)
        form = QFormLayout()
        form.setVerticalSpacing(5)
        form.addRow("&Name", self.name)
        form.addRow("&Labels of", self.source)
        form.addRow("S&ide", self.side)
        form.addRow("&Mirror twin", self.twin)
        form.addRow(self.placed, row(*self.rest))
        form.addRow("&Type", self.type)
        self.limits = {}
        for way, (text, tip) in LIMITS.items():
            box, act = QCheckBox(text), partial(self._limit, way)
            box.setToolTip(tip)
            low, high = (
                fields.number_field(f"{end} {way}", -180, 180, 0, act) for end in ("Least", "Most")
            )
            low.setPrefix("from ")
            high.setPrefix("to ")
            box.clicked.connect(act)
            form.addRow(box, row(low, high))
            self.limits[way] = box, low, high
        return form

    @property
    def _joint(self) -> Joint:
        return self._state.draft.skeleton.joints[self._state.joint]

    @property
    def _twins(self) -> list[int | None]:
        return [None, *(n for n in range(len(self._state.draft.sources)) if n != self._state.joint)]

    def _show(self) -> None:
        draft, number, joint = self._state.draft, self._state.joint, self._joint
        names, source = draft.skeleton.names, draft.sources[number]
        rows = [
            (
                each.name,
                each.side if each.side != "centre" else "",
                each.type if each.type != "automatic" else "limited" if each.limits else "",
                "new" if old is None else f"{self._counts[old]:,}",
            )
            for each, old in zip(draft.skeleton.joints, draft.sources, strict=True)
        ]
        fields.show_rows(self.list, rows, number)
        self.add.setEnabled(len(names) < MOST_JOINTS)
        self.remove.setEnabled(len(names) > 1)
        if self.name.text() != joint.name:
            self.name.setText(joint.name)
        fields.show_choices(
            self.source, ["None", *self._names], 0 if source is None else source + 1
        )
        fields.show_choices(self.side, [side.title() for side in SIDES], SIDES.index(joint.side))
        fields.show_choices(
            self.twin,
            ["None" if twin is None else names[twin] for twin in self._twins],
            0 if joint.mirror == number else self._twins.index(joint.mirror),
        )
        fields.show_choices(self.type, list(TYPES.values()), list(TYPES).index(joint.type))
        self.placed.setChecked(joint.rest is not None)
        for field, value in zip(self.rest, joint.rest or (0.0, 0.0, 0.0), strict=True):
            field.setEnabled(joint.rest is not None)
            fields.show_number(field, value)
        limits = {way: ends for way, *ends in joint.limits}
        for way, (box, *both) in self.limits.items():
            box.setEnabled(way in WAYS[joint.type])
            box.setChecked(way in limits)
            offered = (0, 150) if joint.type == "hinge" and way == "bend" else (-45, 45)
            for field, value in zip(both, limits.get(way, offered), strict=True):
                field.setEnabled(way in limits)
                fields.show_number(field, value)

    def _change(self, **parts: Any) -> None:
        state = self._state
        change = state.draft.with_both_sides if state.both_sides else state.draft.with_joint
        state.put(change(state.joint, **parts), (state.joint, *parts))

    def _rename(self, name: str) -> None:
        state = self._state
        field = ("name", state.joint)
        # Each letter starts from the old name again, or `left_earring` would pair up as `left_ear`.
        state.put(state.before(field).renamed({state.joint: name}), field)

    def _pair(self, choice: int) -> None:
        self._state.put(self._state.draft.with_twin(self._state.joint, self._twins[choice]))

    def _retype(self, choice: int) -> None:
        kind = list(WAYS)[choice]
        limits = tuple(limit for limit in self._joint.limits if limit.way in WAYS[kind])
        self._change(type=kind, limits=limits)

    def _place(self, axis: int, value: float) -> None:
        if (rest := self._joint.rest) is not None:
            self._change(rest=(*rest[:axis], value, *rest[axis + 1 :]))

    def _limit(self, way: str, _: object = None) -> None:
        box, low, high = self.limits[way]
        limits = {limit.way: limit for limit in self._joint.limits if limit.way != way}
        if box.isChecked():
            limits[way] = Limit(way, low.value(), high.value())
        self._change(limits=tuple(limits[each] for each in LIMITS if each in limits))

    def _add(self) -> None:
        state = self._state
        bone = len(state.draft.skeleton.bones)
        state.put(state.draft.with_new_joint(state.joint), joint=state.joint + 1, bone=bone)
        self.name.setFocus()
        self.name.selectAll()

    def _remove(self) -> None:
        state = self._state
        state.put(state.draft.arranged([n for n in self._twins if n is not None]))

    def _move(self, step: int) -> None:
        state = self._state
        order = list(range(len(state.draft.sources)))
        if (target := state.joint + step) in order:
            order.insert(target, order.pop(state.joint))
            state.put(state.draft.arranged(order), joint=target)
