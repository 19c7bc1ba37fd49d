"""What the test takes from Debian's packages: tools for this machine, and a system to boot."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

TOOLS = [
    *("qemu-system-x86", "busybox-static", "kmod", "fakeroot"),
    *("e2fsprogs", "dosfstools", "mtools", "gpsbabel", "python3-pil"),
]
SYSTEM = [
    *("base-files", "base-passwd", "libc-bin", "dash", "coreutils", "grep", "sed", "passwd"),
    *("systemd", "udev", "kmod", "mount", "util-linux", "e2fsprogs", "dosfstools"),
    *("busybox", "evemu-tools"),
]
# The first display is found before the root, so the panel is the second framebuffer.
EARLY_MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4", "bochs"]
LATE_MODULES = [
    *("virtio_gpu", "virtio_console", "virtio_net", "virtio_input", "evdev", "uinput"),
    *("xhci_pci", "usbhid", "hid_generic", "ftdi_sio", "vfat", "nls_cp437", "nls_ascii"),
]


def output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, cwd=cwd).stdout


def apt_get_as_root(*arguments: str) -> None:
    sudo = ["sudo"] if os.geteuid() else []
    output(*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", *arguments)


def install_tools() -> None:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", *TOOLS]
    states = subprocess.run(query, check=False, capture_output=True, text=True).stdout.split()
    if states != ["installed"] * len(TOOLS):
        apt_get_as_root("update")
        apt_get_as_root("install", "--no-install-recommends", *TOOLS)


def system(cache: Path) -> Path:
    """A folder with `vmlinuz`, the `early` modules in order, and a `root`. It is made once."""
    folder = cache / hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]
    if not folder.exists():
        shutil.rmtree(cache, ignore_errors=True)
        draft = cache / "draft"
        apt_get_as_root("update")
        unpack(download_system(draft / "packages"), draft / "root")
        add_kernel(draft)
        shutil.rmtree(draft / "packages")
        draft.rename(folder)
    return folder


def download_system(folder: Path) -> list[Path]:
    """Has apt choose the packages as if nothing were installed."""
    (folder / "partial").mkdir(parents=True)
    (folder / "status").touch()
    output(
        *("apt-get", "-qq", "--download-only", "--no-install-recommends"),
        *(f"-oDir::State::status={folder / 'status'}", f"-oDir::Cache={folder}"),
        *(f"-oDir::Cache::archives={folder}", "-oDebug::NoLocking=1"),
        *("install", "usr-is-merged", *SYSTEM),
    )
    return sorted(folder.glob("*.deb"))


def unpack(packages: list[Path], root: Path) -> None:
    """Runs none of their scripts, so it needs no privileges."""
    for name in "bin", "sbin", "lib", "lib64":
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    tar = ["tar", "-x", "--keep-directory-symlink", "--exclude=./usr/share/locale", "-C", str(root)]
    for package in packages:
        files = subprocess.check_output(["dpkg-deb", "--fsys-tarfile", package])
        subprocess.run(tar, input=files, check=True)


def add_kernel(folder: Path) -> None:
    packages = folder / "packages"
    words = output("apt-cache", "depends", "linux-image-amd64").split()
    name = words[words.index("Depends:") + 1]
    version = name.removeprefix("linux-image-")
    output("apt-get", "-qq", "download", name, cwd=packages)
    whole = packages / "kernel"
    unpack(list(packages.glob(f"{name}_*.deb")), whole)
    shutil.copy(whole / f"boot/vmlinuz-{version}", folder / "vmlinuz")
    output("depmod", "--basedir", whole, version)

    def files_of(modules: list[str]) -> list[Path]:
        steps = output("modprobe", "-d", whole, "-S", version, "--show-depends", "-a", *modules)
        needed = [line.split()[1] for line in steps.splitlines() if line.startswith("insmod")]
        return [Path(file) for file in dict.fromkeys(needed)]

    (folder / "early").mkdir()
    for number, file in enumerate(files_of(EARLY_MODULES)):
        shutil.copy(file, folder / "early" / f"{number:02}-{file.name}")
    lists = (whole / "lib/modules" / version).glob("modules.*")
    for file in [*files_of(LATE_MODULES), *lists]:
        copy = folder / "root" / file.relative_to(whole)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    output("depmod", "--basedir", folder / "root", version)
