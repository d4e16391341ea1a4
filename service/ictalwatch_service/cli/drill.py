"""`ictalwatch drill`."""

import json
import secrets
import sys
import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir, Port, print_table

if TYPE_CHECKING:
    from ictalwatch.contract.settings import Settings

# Late enough for any rule to have learnt its baseline.
_DRILL_ONSET_S = 26.0


def drill(
    url: Annotated[str | None, typer.Option(help="The monitor [this machine's].")] = None,
    token: Annotated[
        str | None, typer.Option(envvar="ICTALWATCH_TOKEN", help="A clinician's API token.")
    ] = None,
    wait: Annotated[float, typer.Option(min=1, metavar="SECONDS", help="For deliveries.")] = 30,
    port: Port = None,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Give a test bed a marked test seizure, and time its way to each screen and contact."""
    import httpx

    from ictalwatch.simulator import Event, Simulator
    from ictalwatch_service.admin import drill as drills
    from ictalwatch_service.launch.configuration import load
    from ictalwatch_service.notify.trust import system_context
    from ictalwatch_workers import lsl_config

    settings = load(config, port=port, data_dir=data_dir)
    if token and not token.isascii():
        raise UserError("That is no API token. Make one with `ictalwatch token create`.")
    headers = {"authorization": f"Bearer {token.strip()}"} if token else {}
    base = f"{(url or _own_address(settings, port is not None)).rstrip('/')}/api/v1"
    client = httpx.Client(base_url=base, headers=headers, timeout=10, verify=system_context())
    monitor = drills.Monitor(client)
    lsl_config.choose(monitor.ask("GET", "/ward")["loopback_only"] or settings.lsl == "loopback")
    lsl_config.load_library()
    from ictalwatch_workers.sending.outlet import send_until, simulated_sender

    bed, stop = f"TEST-{secrets.token_hex(2)}", threading.Event()
    seizure = Event("seizure", _DRILL_ONSET_S, 120, gain=1.5, frequency=6)
    sender = simulated_sender(bed, bed, Simulator(seed=0, events=[seizure]), "drill")
    sending = threading.Thread(target=send_until, args=([sender], stop), daemon=True)
    sending.start()
    print(f"Bed {bed} has its test seizure in {_DRILL_ONSET_S:.0f} s.", file=sys.stderr)
    try:
        outcome = drills.run(monitor, bed, sender.outlet.get_info().uid(), _DRILL_ONSET_S, wait)
    except drills.DrillFailed as failure:
        sys.exit(f"The drill FAILED. {failure}")
    finally:
        stop.set()
        sending.join()
    print(f"The alarm was raised {outcome.detection_s:.1f} s after the seizure began. From then:")
    rows = [
        (
            one["channel"],
            one["contact"],
            f"{one['after_s']:.2f} s" if one["state"] == "delivered" else "NOT REACHED",
        )
        for one in outcome.deliveries
    ]
    print_table(("CHANNEL", "TO", "TIME"), rows)
    if not outcome.passed:
        nobody = "No page is open and there are no contacts, so nobody would have been told."
        sys.exit(f"The drill FAILED. {'The page names the cause.' if rows else nobody}")


def _own_address(settings: "Settings", port_given: bool) -> str:
    from ictalwatch_service.launch.configuration import data_dir
    from ictalwatch_service.launch.listener import address
    from ictalwatch_service.launch.serving import RUNNING

    if settings.tls and settings.link:
        return settings.link  # The name that the certificate is for.
    with suppress(OSError, ValueError, KeyError):
        if not port_given:
            return str(json.loads((data_dir(settings) / "ward" / RUNNING).read_text())["address"])
    return address(settings)


COMMANDS = (drill,)
