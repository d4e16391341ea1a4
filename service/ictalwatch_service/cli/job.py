"""The hidden command that the web server starts for long work."""

from pathlib import Path


def job(folder: Path, stay: str | None = None, index: Path | None = None) -> None:
    """Do one piece of work for the web server. With an option, the folder is the data folder."""
    from ictalwatch.store.folder import DataFolder
    from ictalwatch_bus import process

    process.prepare("job")
    process.lower_priority()
    if index:
        from ictalwatch.store.database import Database
        from ictalwatch_bus.clock import now
        from ictalwatch_service.history import indexing, ward_indexing

        places = Database(index), DataFolder(folder)
        indexing.index(*places, indexing.all_outdated(*places), now())
        return ward_indexing.index(*places)
    if stay:
        from ictalwatch_service.jobs.file_review import analyse

        return analyse(DataFolder(folder), stay)
    from ictalwatch_service.jobs.work import run

    run(folder)
