"""`ictalwatch backup` and `ictalwatch restore`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ictalwatch.errors import UserError
from ictalwatch_service.cli.shared import Config, DataDir

if TYPE_CHECKING:
    pass


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The tar file to write.")],
    signal: Annotated[bool, typer.Option(help="Include the EEG and the trends.")] = True,
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Copy the data folder into one file. The monitor may be running."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_service.admin.backup import back_up
    from ictalwatch_service.launch import configuration

    os.umask(0o077)
    root = configuration.data_dir(configuration.load(config, data_dir=data_dir))
    if not (root / "ward").is_dir():
        raise UserError(f"{root} is no data folder of ictalwatch. Check --data-dir.")
    print(f"Wrote {back_up(DataFolder(root), file, signal)} files to {file}")


def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `backup` wrote.")],
    data_dir: DataDir = None,
    config: Config = None,
) -> None:
    """Unpack a backup into an empty data folder."""
    from ictalwatch_service.admin import backup as backups
    from ictalwatch_service.launch import configuration

    os.umask(0o077)
    root = configuration.data_dir(configuration.load(config, data_dir=data_dir))
    print(f"Restored {backups.restore(file, root)} files to {root}")


COMMANDS = (backup, restore)
