"""An emulated board: its power, its root shell, its panel and its sockets."""

import base64
import json
import socket
import subprocess
from pathlib import Path
from typing import Any, Self

from PIL import Image

from card import Card
from disks import Disks
from waiting import PATIENCE_S, Failure, expect

PANEL = 320, 240
# The only address on the guest's network. QEMU passes it on to a port of our loopback.
SERVER = "10.0.2.100:80"
END = "end of command, status "


class Machine:
    """A monitor has the first framebuffer and the panel the second, as on a Raspberry Pi."""

    def __init__(
        self, disks: Disks, card: Card, server_port: int, console_on_panel: bool, work: Path
    ) -> None:
        self.card, self.work = card, work
        pairs = {name: socket.socketpair() for name in ("monitor", "shell", "receiver", "gnss")}
        kernel_options = (
            f"console=ttyS0 console=tty1 fbcon=map:{int(console_on_panel)} panic=-1 net.ifnames=0"
        )
        forward = f"guestfwd=tcp:{SERVER}-cmd:busybox nc 127.0.0.1 {server_port}"
        command = [
            *("qemu-system-x86_64", "-accel", "tcg", "-machine", "q35,i8042=off,sata=off"),
            *("-m", "512", "-nodefaults", "-no-reboot", "-display", "none"),
            *("-kernel", str(disks.kernel), "-initrd", str(disks.initrd)),
            # The rest spares the emulator work that has no bearing on the test.
            *(
                "-append",
                f"{kernel_options} quiet mitigations=off cryptomgr.notests no_timer_check",
            ),
            *("-chardev", f"file,id=log,path={work / 'kernel.log'},append=on"),
            *("-serial", "chardev:log", "-mon", "monitor,mode=control"),
            *("-drive", f"file={disks.root},format=raw,if=none,id=root,cache=unsafe"),
            *("-device", "virtio-blk-pci,drive=root"),
            *card.attach(),
            *("-device", "bochs-display,xres=640,yres=480,romfile="),
            *("-device", f"virtio-gpu-pci,id=panel,xres={PANEL[0]},yres={PANEL[1]}"),
            *("-device", "virtio-keyboard-pci", "-device", "qemu-xhci"),
            *("-device", "virtio-serial-pci"),
            *("-device", "virtserialport,chardev=shell,name=shell"),
            *("-device", "virtserialport,chardev=gnss,name=gnss"),
            *("-netdev", f"user,id=net,restrict=on,{forward}"),
            *("-device", "virtio-net-pci,netdev=net,romfile="),
        ]
        for name, (_, theirs) in pairs.items():
            command += ["-chardev", f"socket,id={name},fd={theirs.fileno()}"]
        self.qemu = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, pass_fds=[it.fileno() for _, it in pairs.values()]
        )
        for ours, theirs in pairs.values():
            theirs.close()
            ours.settimeout(3 * PATIENCE_S)
        self.monitor = pairs["monitor"][0].makefile("rw")
        self.shell = pairs["shell"][0].makefile("rw", errors="replace")
        self.receiver, self.gnss = pairs["receiver"][0], pairs["gnss"][0]

    def __enter__(self) -> Self:
        try:
            expect(self.monitor.readline(), "QEMU did not start")
            self.ask("qmp_capabilities")
            expect(self.shell.readline() == "ready\n", "the machine did not boot")
        except BaseException:
            self.cut_power()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self.cut_power()

    @property
    def is_on(self) -> bool:
        return self.qemu.poll() is None

    def cut_power(self) -> None:
        if self.is_on:
            self.qemu.kill()
            self.qemu.wait()
            self.card.lose_unflushed()

    def ask(self, command: str, **arguments: Any) -> Any:
        """Gives QEMU a command of its machine protocol."""
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor)
        self.monitor.flush()
        for line in self.monitor:
            answer = json.loads(line)
            expect("error" not in answer, f"QEMU refused {command}: {line}")
            if "return" in answer:
                return answer["return"]
        raise Failure("QEMU has gone")

    def attempt(self, script: str) -> tuple[int, str]:
        """Runs a script as root, up to its first failure. Gives its status and what it printed."""
        self.shell.write(f"(set -e; cd /root\n{script}\n) </dev/null 2>&1; echo '{END}'$?\n")
        self.shell.flush()
        printed = ""
        for line in self.shell:
            text, end, status = line.partition(END)
            printed += text
            if end:
                return int(status), printed.strip()
        raise Failure("the machine has gone")

    def run(self, script: str) -> str:
        status, printed = self.attempt(script)
        expect(status == 0, f"status {status} from:\n{script}\n{printed}")
        return printed

    def write(self, path: str, text: str) -> None:
        self.run(f"cat >{path} <<'END'\n{text.rstrip()}\nEND")

    def read(self, path: str) -> bytes:
        return base64.b64decode(self.run(f"base64 {path}"))

    def plug(self, driver: str, **properties: str) -> None:
        self.ask("device_add", driver=driver, id=driver, **properties)

    def unplug(self, driver: str) -> None:
        self.ask("device_del", id=driver)

    def screenshot(self) -> Image.Image:
        file = self.work / "panel.ppm"
        self.ask("screendump", filename=str(file), device="panel")
        with Image.open(file) as picture:
            return picture.convert("RGB")
