"""What the machine boots from: a kernel, a RAM disk and a root, as on a newly installed board."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from debian import output

GUEST = Path(__file__).resolve().parent / "guest"
UDEV_GROUPS = "input", "kvm", "render", "sgx", "systemd-journal"

# Each takes the emulator a second or so, and has no bearing on the map.
LEFT_OUT = [
    *("serial-getty@ttyS0.service", "getty-static.service", "ldconfig.service"),
    *("dev-hugepages.mount", "dev-mqueue.mount", "sys-kernel-debug.mount"),
    *("sys-kernel-tracing.mount", "modprobe@.service", "kmod-static-nodes.service"),
    *(
        f"systemd-{name}.service"
        for name in (
            *("journal-catalog-update", "journal-flush", "random-seed", "sysusers", "sysctl"),
            *("tmpfiles-setup-dev", "update-utmp", "update-utmp-runlevel", "logind"),
            *("modules-load", "remount-fs", "binfmt"),
        )
    ),
]


@dataclass(frozen=True)
class Disks:
    kernel: Path
    initrd: Path
    root: Path


def build(system: Path, home: Path, receiver: str, work: Path) -> Disks:
    """`home` becomes /root, and the serial receiver is also known as the device `receiver`."""
    disks = Disks(system / "vmlinuz", work / "initrd", work / "root.img")
    write_initrd(system, work / "initrd-files", disks.initrd)
    root = work / "root-files"
    output("cp", "-a", system / "root", root)
    output("cp", "-aT", home, root / "root")
    configure(root, receiver)
    output("fakeroot", "mkfs.ext4", "-q", "-E", "lazy_itable_init=0", "-d", root, disks.root, "1G")
    shutil.rmtree(root)
    return disks


def write_initrd(system: Path, files: Path, initrd: Path) -> None:
    shutil.copytree(system / "early", files / "modules")
    for name in "bin", "dev", "root":
        (files / name).mkdir()
    shutil.copy("/bin/busybox", files / "bin")
    shutil.copy(GUEST / "init", files)
    names = "".join(f"{path.relative_to(files)}\n" for path in sorted(files.rglob("*")))
    cpio = ["busybox", "cpio", "-o", "-H", "newc"]
    initrd.write_bytes(subprocess.check_output(cpio, input=names.encode(), cwd=files))


def configure(root: Path, receiver: str) -> None:
    """Does the little that the packages' own scripts and an installer would have."""
    etc, units = root / "etc", root / "etc/systemd/system"
    for name in "passwd", "group":
        shutil.copy(root / f"usr/share/base-passwd/{name}.master", etc / name)
    output("sed", "-i", "s/^\\([^:]*\\):\\*:/\\1:x:/", etc / "passwd", etc / "group")
    with (etc / "group").open("a") as groups:
        groups.writelines(f"{name}:x:{id}:\n" for id, name in enumerate(UDEV_GROUPS, 101))
    (etc / "machine-id").write_text("1" * 32 + "\n")
    (etc / "hostname").write_text("bike\n")
    (etc / "login.defs").write_text("USERGROUPS_ENAB yes\n")
    (etc / "fstab").touch()
    (root / "usr/local/bin").mkdir(parents=True)
    # QEMU's USB serial port is an FTDI one, where most receivers are modems.
    link = Path(receiver).relative_to("/dev")
    (etc / "udev/rules.d/receivers.rules").write_text(
        f'KERNEL=="ttyUSB*", SYMLINK+="{link}"\n'
        # It has no GNSS device at all. A virtio port is like one in being no terminal.
        'KERNEL=="vport*", ATTR{name}=="gnss", SYMLINK+="gnss0", GROUP="dialout"\n'
    )
    shutil.copy(GUEST / "test-shell.service", units)
    shutil.copy(GUEST / "systemd-udev-trigger.service", units)
    wanted = {
        "getty.target.wants/getty@tty1.service": "/lib/systemd/system/getty@.service",
        "multi-user.target.wants/test-shell.service": "../test-shell.service",
        "default.target": "/lib/systemd/system/multi-user.target",
    } | dict.fromkeys(LEFT_OUT, "/dev/null")
    for name, target in wanted.items():
        (units / name).parent.mkdir(exist_ok=True)
        (units / name).symlink_to(target)
