"""Checks of keys, buttons and touch. All but the keyboard are plugged in while the map runs."""

import hands
from plain import PlainMap
from waiting import expect, until


def keys_on_the_console_pan_and_zoom(plain: PlainMap) -> None:
    hands.type_key(plain.board.machine, "right")
    plain.follows("a pan by the arrow key", "pan 64 0")
    hands.type_key(plain.board.machine, "kp_add")
    plain.follows("a zoom by the key +", "zoom +1")


def late_buttons_do_what_they_are_bound_to(plain: PlainMap) -> None:
    buttons = hands.buttons(plain.board.machine)
    node = plain.board.node_in_use(buttons.name)
    buttons.send(node, hands.press("KEY_PROG1"))
    plain.follows("a zoom by a button", "zoom -1")
    # Were it not grabbed, the console would get this key too, and the map would pan twice.
    buttons.send(node, hands.press("KEY_DOWN"))
    plain.follows("one pan by a button", "pan 0 64")


def a_late_usb_tablet_drags_and_does_so_when_plugged_in_again(plain: PlainMap) -> None:
    board, machine = plain.board, plain.board.machine
    for across, down in (50, 30), (-20, -60):
        machine.plug("usb-tablet")
        node = board.node_in_use("QEMU USB Tablet")
        start, end = board.on_panel((100, 120)), board.on_panel((100 - across, 120 - down))
        hands.point(machine, start, is_down=True)
        hands.point(machine, end, is_down=True)
        plain.follows("a drag", f"pan {across} {down}")
        hands.rest(machine)
        hands.point(machine, end, is_down=False)
        machine.unplug("usb-tablet")
        board.loses(node)


def a_late_touch_screen_zooms_about_a_pinch(plain: PlainMap) -> None:
    board = plain.board
    screen = hands.touch_screen(board.machine)
    across, down = -30, 50
    about = board.on_panel((board.size[0] // 2 + across, board.size[1] // 2 + down))
    screen.send(board.node_in_use(screen.name), hands.spread(about))
    plain.follows("a pinch", f"pan {across} {down}", "zoom +1", f"pan {-across} {-down}")


def a_late_device_that_may_not_be_opened_is_warned_of(plain: PlainMap) -> None:
    machine = plain.board.machine
    rule = 'KERNEL=="event*", ATTRS{name}=="forbidden", GROUP="disk"'
    machine.write("/etc/udev/rules.d/99-forbidden.rules", rule)
    machine.run("udevadm control --reload")
    said = plain.board.journal()
    expect(not said, f"the devices so far were no cause for this: {said}")
    hands.Device(machine, "forbidden", list(hands.BUTTONS.values()), {})
    until("a warning", lambda: "join the group input" in plain.board.journal())


def a_resistive_screen_is_calibrated_and_outlasts_lost_events(plain: PlainMap) -> None:
    board, machine = plain.board, plain.board.machine
    screen = hands.resistive_screen(machine)
    node = board.node_in_use(screen.name)
    start = board.on_panel((100, 120))
    # The kernel reports only changes, so the next map will not be told where this finger lands.
    screen.send(node, hands.touch(start) + hands.LIFT)
    plain.start(f"touch-range = '{','.join(map(str, hands.RESISTIVE_EDGES))}'")

    def drag(across: int, down: int) -> None:
        end = board.on_panel((100 - across, 120 - down))
        screen.send(node, hands.touch(start) + hands.touch(end))
        plain.follows("a drag", f"pan {across} {down}")
        hands.rest(machine)
        screen.send(node, hands.LIFT)

    drag(40, -25)
    # The kernel's queue overflows, and all that is left of this stroke is its end.
    stroke = [event for step in range(200) for event in hands.touch((20 + step, 20 + step))]
    machine.run(f"kill -STOP {board.unit('MainPID')}")
    screen.send(node, stroke + hands.LIFT)
    machine.run(f"kill -CONT {board.unit('MainPID')}")
    drag(-15, 35)
