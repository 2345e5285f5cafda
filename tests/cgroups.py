"""Files that imitate /proc and a tree of control groups."""

from bsp import resources


def imitate(monkeypatch, folder, membership, mounts, files):
    """`mounts` are (the top group, a folder below `folder`, the file system's type, its options)."""
    lines = ["22 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
    for top, place, system, options in mounts:
        escaped = str(folder / place).replace(" ", r"\040")
        lines.append(f"30 22 0:26 {top} {escaped} rw,nosuid shared:9 master:2 - {system} cgroup {options}")
    for name, text in {
        "proc/self/cgroup": membership,
        "proc/self/mountinfo": "\n".join(lines),
        **files,
    }.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{text}\n")
    monkeypatch.setattr(resources, "_PROC", folder / "proc")


def container(monkeypatch, folder, files):
    """Version 2 in a namespace of its own, as Docker and Kubernetes have it. The group is `folder`."""
    imitate(monkeypatch, folder, "0::/", [("/", ".", "cgroup2", "rw")], files)
