"""Keys, a tablet, and the devices that QEMU lacks, which the guest's kernel makes with uinput."""

from machine import PANEL, Machine

Event = tuple[int, int, int]
Spot = tuple[int, int]

EV_KEY, EV_ABS = 1, 3
REPORT = 0, 0, 0
BUTTONS = {"KEY_DOWN": 108, "KEY_PROG1": 148, "KEY_PROG2": 149}
BTN_TOUCH = 330
ABS_X, ABS_Y = 0, 1
SLOT, X, Y, TRACKING_ID = 0x2F, 0x35, 0x36, 0x39
TABLET_RANGE = 0x7FFF
# What a resistive screen reads at the edges of the panel: 10 for each pixel, with y running up.
RESISTIVE_EDGES = 400, 400 + 10 * (PANEL[0] - 1), 600 + 10 * (PANEL[1] - 1), 600


def type_key(machine: Machine, key: str) -> None:
    """Both events go at once, so that a slow machine does not repeat the key."""
    name = {"type": "qcode", "data": key}
    events = [{"type": "key", "data": {"key": name, "down": down}} for down in (True, False)]
    machine.ask("input-send-event", events=events)


def point(machine: Machine, at: Spot, is_down: bool) -> None:
    moves = [
        {"type": "abs", "data": {"axis": axis, "value": round(px * TABLET_RANGE / (side - 1))}}
        for axis, px, side in zip("xy", at, PANEL)
    ]
    button = {"type": "btn", "data": {"button": "left", "down": is_down}}
    machine.ask("input-send-event", events=[*moves, button])


def rest(machine: Machine) -> None:
    """Keeps the finger still, so that lifting it does not fling the map."""
    machine.run("sleep 0.5")


class Device:
    def __init__(self, machine: Machine, name: str, keys: list[int], axes: dict[int, int]) -> None:
        """`axes` has the greatest value of each."""

        def bits(kind: int, codes: list[int]) -> list[str]:
            mask = sum(1 << code for code in codes).to_bytes(96 if kind == EV_KEY else 8, "little")
            return [f"B: {kind:02x} {mask[at : at + 8].hex(' ')}" for at in range(0, len(mask), 8)]

        lines = [
            *("# EVEMU 1.3", f"N: {name}", "I: 0019 0001 0001 0001"),
            *bits(0, [0, EV_KEY, EV_ABS] if axes else [0, EV_KEY]),
            *bits(EV_KEY, keys),
            *bits(EV_ABS, list(axes)),
            *(f"A: {axis:02x} 0 {most} 0 0 0" for axis, most in axes.items()),
        ]
        self.machine, self.name = machine, name
        machine.write(f"/run/{name}", "\n".join(lines))
        machine.run(f"modprobe uinput; evemu-device /run/{name} >/dev/null 2>&1 &")

    def send(self, node: str, events: list[Event]) -> None:
        lines = "".join(f"E: 0.000001 {kind:04x} {code:04x} {to}\n" for kind, code, to in events)
        self.machine.run(f"evemu-play {node} <<END\n{lines}END")


def buttons(machine: Machine) -> Device:
    """What the driver gpio-keys offers."""
    return Device(machine, "gpio-keys", list(BUTTONS.values()), {})


def press(button: str) -> list[Event]:
    return [(EV_KEY, BUTTONS[button], 1), REPORT, (EV_KEY, BUTTONS[button], 0), REPORT]


def touch_screen(machine: Machine) -> Device:
    axes = {SLOT: 1, X: PANEL[0] - 1, Y: PANEL[1] - 1, TRACKING_ID: 0xFFFF}
    return Device(machine, "multi-touch", [BTN_TOUCH], axes)


def spread(about: Spot) -> list[Event]:
    """Two fingers that move to twice their distance."""
    events: list[Event] = []
    for reach, is_down in (20, True), (40, True), (40, False):
        for slot, side in enumerate((-1, 1)):
            values = {SLOT: slot, TRACKING_ID: slot if is_down else -1}
            values |= {X: about[0] + side * reach, Y: about[1]}
            events += [(EV_ABS, axis, value) for axis, value in values.items()]
        events += [(EV_KEY, BTN_TOUCH, int(is_down)), REPORT]
    return events


def resistive_screen(machine: Machine) -> Device:
    return Device(machine, "resistive", [BTN_TOUCH], {ABS_X: 4095, ABS_Y: 4095})


def touch(at: Spot) -> list[Event]:
    """Puts a finger on the resistive screen, or moves it."""
    x, y = RESISTIVE_EDGES[0] + 10 * at[0], RESISTIVE_EDGES[2] - 10 * at[1]
    return [(EV_KEY, BTN_TOUCH, 1), (EV_ABS, ABS_X, x), (EV_ABS, ABS_Y, y), REPORT]


LIFT = [(EV_KEY, BTN_TOUCH, 0), REPORT]
