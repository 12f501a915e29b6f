"""An evaluation, for a person to read."""

from typing import Any

from poseapp.base.names import counted

# Each measure's heading, and the format of its value.
COLUMNS = {
    "mpjpe": ("plain", ".1f"),
    "mpjpe_root_centred": ("root", ".1f"),
    "mpjpe_aligned": ("aligned", ".1f"),
    "mpjpe_procrustes": ("per frame", ".1f"),
    "angle": ("angle", ".1f"),
    "pck": ("PCK", ".1%"),
    "pcp": ("PCP", ".1%"),
    "inside95": ("radius95", ".1%"),
    "coverage": ("solved", ".1%"),
}


def evaluation_text(found: dict[str, Any]) -> str:
    rows = [("all", found["overall"])]
    rows += list(found["subjects"].items()) * (len(found["subjects"]) > 1)
    rows += [(f"  {name}", each) for name, each in found["joints"].items()]
    width = max(len(name) for name, _ in rows)
    lines = [
        f"Against {found['truth']}: {counted(found['overall']['points'], 'point')} in "
        f"{counted(found['frames'], 'frame')}.",
        "",
        " " * width + "".join(f"{heading:>10}" for heading, _ in COLUMNS.values()),
    ]
    for name, values in rows:
        cells = ("-" if values[k] is None else f"{values[k]:{f}}" for k, (_, f) in COLUMNS.items())
        lines.append(name.ljust(width) + "".join(f" {cell:>9}" for cell in cells))
    scale = found["alignment_scale"]
    lines += [
        "",
        "MPJPE is in mm: plain, root-centred, aligned once for the take"
        + ("" if scale is None else f" (scaled by {scale:.3f})")
        + ", and by Procrustes per frame.",
        f"Angles are in degrees. PCK is within {found['pck_mm']:g} mm and PCP at "
        f"{found['pcp_alpha']:g}; a joint that is not solved counts as wrong in both.",
    ]
    if not found["same_world"]:
        lines.append("The two lie in different worlds, so the plain error says little.")
    if found["aligned"]:
        lines.append("The root-centred error, PCK, PCP and radius95 are those of the aligned take.")
    return "\n".join([*lines, *found["notes"], *(f"Warning: {each}" for each in found["warnings"])])
