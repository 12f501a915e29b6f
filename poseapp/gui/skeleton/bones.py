"""The skeleton editor's list of bones, and the form for the chosen one."""

from PySide6.QtWidgets import QCheckBox, QFormLayout, QHBoxLayout, QVBoxLayout

from poseapp.body.skeleton import Bone
from poseapp.gui.skeleton import state as fields
from poseapp.gui.skeleton.state import Drafting
from poseapp.gui.widgets import dialog_button, row


class BonesBox(fields.ListBox):
    def __init__(self, state: Drafting) -> None:
        super().__init__(
            "&Bones", ["From", "To", "Radius", "Length"], lambda n: state.choose(bone=n)
        )
        self._state = state
        self.list.setColumnWidth(1, 140)
        self.add = dialog_button("A&dd bone", self._add, "From the chosen joint (Insert)")
        self.remove = dialog_button("Remove bone", self._remove, "Delete")
        self.bind({"Ins": self.add, "Del": self.remove})
        self.start = fields.choice_field(
            lambda n: self._change(False, start=n), "The end that is nearer to the trunk."
        )
        self.end = fields.choice_field(lambda n: self._change(False, end=n))
        self.radius = fields.number_field(
            "Radius", 0, 9, 3, lambda value: self._change(state.both_sides, radius=value or None)
        )
        self.radius.setSingleStep(0.005)
        self.radius.setSpecialValueText("Automatic")
        self.rigid = QCheckBox("Ri&gid: it keeps its length")
        self.rigid.clicked.connect(lambda on: self._change(state.both_sides, rigid=on))

        form = QFormLayout()
        form.setVerticalSpacing(5)
        form.addRow("&From", self.start)
        form.addRow("To", self.end)
        form.addRow("Radius", self.radius)
        form.addRow("", self.rigid)
        right = QVBoxLayout()
        right.addLayout(form)
        right.addStretch()
        right.addLayout(row(self.add, self.remove))
        layout = QHBoxLayout(self)
        layout.addWidget(self.list, 1)
        layout.addLayout(right)
        state.changed.connect(self._show)

    def _show(self) -> None:
        skeleton, number = self._state.draft.skeleton, self._state.bone
        names = skeleton.names
        rows = [
            (
                names[bone.start],
                names[bone.end],
                f"{bone.radius:g} m" if bone.radius else "",
                "rigid" if bone.rigid else "varies",
            )
            for bone in skeleton.bones
        ]
        fields.show_rows(self.list, rows, number)
        self.add.setEnabled(len(names) > 1)
        for field in (self.remove, self.start, self.end, self.radius, self.rigid):
            field.setEnabled(number >= 0)
        bone = skeleton.bones[number] if number >= 0 else Bone(-1, -1)
        fields.show_choices(self.start, names, bone.start)
        fields.show_choices(self.end, names, bone.end)
        fields.show_number(self.radius, bone.radius or 0.0)
        self.rigid.setChecked(bone.rigid)

    def _change(self, both_sides: bool, **parts: object) -> None:
        state = self._state
        if state.bone >= 0:
            state.put(state.draft.with_bone(state.bone, both_sides, **parts), (state.bone, *parts))

    def _add(self) -> None:
        state, skeleton = self._state, self._state.draft.skeleton
        joined = {frozenset(ends) for ends in skeleton.bone_ends.tolist()}
        others = [*range(state.joint + 1, len(skeleton.joints)), *range(state.joint)]
        end = min(others, key=lambda other: frozenset((state.joint, other)) in joined)
        bones = (*skeleton.bones, Bone(state.joint, end))
        state.put(state.draft.changed(bones=bones), bone=len(bones) - 1)
        self.end.setFocus()

    def _remove(self) -> None:
        state, bones = self._state, self._state.draft.skeleton.bones
        state.put(state.draft.changed(bones=bones[: state.bone] + bones[state.bone + 1 :]))
