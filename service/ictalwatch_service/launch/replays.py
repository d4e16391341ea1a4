"""The process that replays a file for one of the monitor's own beds."""

from pathlib import Path

from ictalwatch.contract.streams import Source
from ictalwatch_service.launch.supervisor import Child

FASTEST = 1000
# That one web server starts for its pages. Each is a process.
MOST_REPLAYS = 16


def replay_child(file: Path, source: Source, loop: bool = False, **options: object) -> Child:
    given = {"name": source.stream, "source-id": source.source_id, **options}
    flags = [
        f"--{name}={','.join(value) if isinstance(value, list | tuple) else value}"
        for name, value in given.items()
        if value is not None
    ]
    # Named without the file, whose name may be a patient's and would reach the log.
    ending = "--loop" if loop else "--hold"
    child = Child.ours("replay", ["replay", file.absolute(), "--quiet", *flags, ending])
    child.may_finish = True
    return child
