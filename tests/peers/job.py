"""One measurement. It runs as a process of its own, in a network namespace with only loopback."""

import json
import os
import socket
import subprocess
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import world
from tables import Row


@dataclass
class Job:
    scenario: str
    peer: str
    case: str
    """A spot, or for the `fault` scenario a fault."""
    width: int
    height: int
    lon: float
    lat: float
    mbtiles: str
    work: str

    def spawn(self) -> Row:
        isolate = ["unshare", "-rn" if os.geteuid() else "-n"]
        command = [*isolate, sys.executable, "-B", __file__, json.dumps(asdict(self))]
        child = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
        row: Row = {"peer": self.peer, "case": self.case}
        row |= (
            {"error": f"exit {child.returncode}"} if child.returncode else json.loads(child.stdout)
        )
        print(self.scenario, json.dumps(row), Path(self.work).name, file=sys.stderr, flush=True)
        return row

    def measure(self) -> Row:
        # These need Pillow, whose absence run.py has to live to report.
        import scenarios
        from rig import Rig

        if [name for _, name in socket.if_nameindex()] != ["lo"]:
            sys.exit("refusing to start a peer outside a loopback-only network namespace")
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        spots = world.spots(world.to_pixels(self.lon, self.lat))
        rig = Rig(Path(self.mbtiles), self.peer, (self.width, self.height), Path(self.work))
        try:
            if self.scenario == "fault":
                return scenarios.fault(rig, spots["centre"], self.case)
            row: Row = getattr(scenarios, self.scenario)(rig, spots[self.case])
            return row
        except TimeoutError as error:
            return {"error": str(error)}
        finally:
            rig.screen.picture().save(rig.work / "last.png")
            (rig.work / "served.json").write_text(json.dumps(rig.served))
            (rig.work / "link.json").write_text(
                json.dumps({"opened": rig.link.opened, "sent": rig.link.sent})
            )
            rig.close()


if __name__ == "__main__":
    print(json.dumps(Job(**json.loads(sys.argv[1])).measure()))
