"""Checks of the guide's own settings."""

from PIL import Image, ImageChops

import hands
import recording
from board import Board, is_same
from receiver import START, Fix, Receiver, along_route
from twin import Twin
from waiting import expect, until


def is_panel_on(board: Board) -> bool:
    name = board.guide.settings["device"].removeprefix("/dev/")
    return (
        board.machine.run(f"cat /sys/class/graphics/{name}/device/drm/card*/*/enabled") == "enabled"
    )


def the_guide_lights_a_panel_that_has_no_console(board: Board) -> None:
    machine, guide = board.machine, board.guide
    board.install()
    dark = board.screenshot()
    board.wipe()
    expect(not is_panel_on(board), "the panel is on already, so this shows nothing")
    expect(is_same(board.screenshot(), dark), "the panel is not dark, so this shows nothing")
    machine.run(guide.starting)
    until("the panel to come on", lambda: is_panel_on(board))
    user = machine.run(f"stat -c %U /proc/{board.unit('MainPID')}")
    expect(user == "pocketmap", f"the map runs as {user}")


def a_late_receiver_moves_the_map_and_does_so_when_plugged_in_again(board: Board) -> None:
    places = along_route()
    with Twin(board) as twin:
        for stretch in places[10:13], places[40:43]:
            board.plug_receiver()
            before = board.screenshot()
            with Receiver(stretch, board.machine.receiver.sendall, twin.hear) as receiver:
                until("the stretch to be ridden", lambda: len(receiver.sent) > 4)
                board.shows("what the same fixes draw at the desk", twin.picture)
                expect(share_changed(before, board.screenshot()) > 0.25, "the map has not moved")
            board.unplug_receiver()
    board.expect_no_restart()


def buttons_stop_the_recording_and_keys_start_it(board: Board) -> None:
    file = str(recording.file_of(board.guide))
    expect(board.has_open(file), "there is no recording to stop")
    buttons = hands.buttons(board.machine)
    buttons.send(
        board.node_in_use(buttons.name), hands.press("KEY_PROG1") + hands.press("KEY_PROG2")
    )
    until("the recording to stop", lambda: not board.has_open(file))
    for key in "tab", "ret":
        hands.type_key(board.machine, key)
    with Receiver(along_route()[280:], board.machine.receiver.sendall):
        until("the recording to start", lambda: board.has_open(file))


def a_receiver_that_is_no_terminal_is_read(board: Board) -> None:
    place = along_route()[20]
    view = f"--source {board.guide.settings['source']} --size 160x128 --bare"
    (board.desk.folder / "fix.nmea").write_bytes(Fix(place, START).nmea())
    board.desk.shell(f"pocketmap render {view} --cache bike --gps fix.nmea -o fix.png")
    with Receiver([place], board.machine.gnss.sendall):
        board.machine.run(f"pocketmap render {view} --cache bike --gps /dev/gnss0 -o /tmp/fix.png")
    expected = (board.desk.folder / "fix.png").read_bytes()
    expect(board.machine.read("/tmp/fix.png") == expected, "the picture is not of the fix")


def share_changed(before: Image.Image, after: Image.Image) -> float:
    same = ImageChops.difference(before, after).convert("L").histogram()[0]
    return 1 - same / (before.width * before.height)
