"""Raw files in the layouts of ngspice and LTspice."""

import numpy as np

LAYOUTS = (
    *("ngspice", "ngspice text", "ngspice after others", "ngspice text after others"),
    *("LTspice", "LTspice double", "LTspice fastaccess", "LTspice text", "LTspice text UTF-16", "LTspice IV"),
)


def _plot(title, flags, names, table, more, is_text):
    header = f"Title: * a loop\nDate: today\nPlotname: {title}\nFlags: {flags}\nNo. Variables: {len(names)}\n"
    header += f"No. Points: {len(table):8}\n{more}Variables:\n"
    header += "".join(f"\t{at}\t{name}\tvoltage\n" for at, name in enumerate(names))
    if not is_text:
        return f"{header}Binary:\n"
    points = (f"{k}\t" + "".join(f"\t{value:.15e}\n" for value in row) for k, row in enumerate(table))
    return f"{header}Values:\n{''.join(points)}"


def write_raw(path, layout, time, channels, flags=""):
    names, is_text = ["time", *channels], "text" in layout
    if layout.startswith("ngspice"):
        plots = [("Operating Point", names[1:], np.ones((1, len(channels))))] * ("others" in layout)
        plots += [("Transient Analysis", names, np.column_stack([time, *channels.values()]))] * 2
        path.write_bytes(
            b"".join(
                _plot(title, "real", heads, table, "", is_text).encode() + (b"" if is_text else table.tobytes())
                for title, heads, table in plots
            )
        )
        return path
    table = np.column_stack([time - time[0], *channels.values()])
    flags = " ".join(["real forward", flags, *{"double", "fastaccess"} & {*layout.split()}])
    more = f"Offset: {time[0]:.16e}\nCommand: Linear Technology Corporation LTspice\n"
    text = _plot("Transient Analysis", flags, [name.replace("v", "V") for name in names], table, more, is_text)
    table[1::3, 0] *= -1
    columns = [table[:, 0], *table[:, 1:].T.astype("<f8" if "double" in layout else "<f4")]
    binary = b"".join(map(np.ndarray.tobytes, columns if "fastaccess" in layout else [np.rec.fromarrays(columns)]))
    encoding = "latin-1" if layout in ("LTspice text", "LTspice IV") else "utf-16-le"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding) if is_text else text.encode(encoding) + binary)
    return path
