"""`lsdq ports`: the serial ports of this computer."""

from dataclasses import asdict

from lsdq.cli.console import JsonFlag, out, print_json


def ports(json: JsonFlag = False) -> None:
    """List the serial ports, and mark with * those that look like a board's."""
    from lsdq.link.ports import find_ports

    found = find_ports()
    if json:
        print_json({"ports": [asdict(port) for port in found]})
        return
    width = max((len(port.device) for port in found), default=0)
    for port in found:
        details = "  ".join(filter(None, [port.usb_id, port.description, port.remark and f"({port.remark})"]))
        out.print(f"{'*' if port.likely else ' '} {port.device:<{width}}  {details}".rstrip())
    if any(port.likely for port in found):
        out.print("Check a marked port with `lsdq verify --port PORT`.")
    else:
        out.print(
            f"{'None of these looks like a board' if found else 'No serial port was found'}. Check that the cable"
            " carries data, and plug it in again if the port went away after programming.\n"
            "`--port sim` and `--port model` need no board."
        )
