"""Deleting a recording, wherever it lies. The journals stay, and say who did it."""

import asyncio
from pathlib import Path

from ictalwatch.ward.admissions import Conflict
from ictalwatch.ward.records import Stay
from ictalwatch.ward.stay_records import DELETE_EEG
from ictalwatch_bus.clock import now
from ictalwatch_service.jobs import uploads
from ictalwatch_service.ward.service import WardService

# A worker writes a stay's last seconds within this long of its discharge.
_CLOSING_S = 2.0


async def delete_recording(
    ward: WardService, user: str, stay: Stay, name_upload: bool = True
) -> None:
    """With the upload that it came from. A file that was opened where it lay is never touched."""
    if stay.discharged is None:
        raise Conflict(f"Bed {stay.bed} is still being recorded. Discharge the patient first.")
    if upload := await asyncio.to_thread(uploads.used_by, ward.jobs.root, stay.id):
        for replay in await asyncio.to_thread(uploads.stays_of, upload, "replays"):
            if other := ward.ledger.open_stays.get(replay):
                raise Conflict(
                    f"The same upload is being replayed in bed {other.bed}. Discharge that first."
                )
    await _delete_signal(ward, user, stay)
    if upload:
        await delete_upload(ward, user, upload, name_upload)


async def delete_upload(ward: WardService, user: str, upload: Path, name: bool = True) -> None:
    file = await asyncio.to_thread(uploads.file_in, upload)
    for review in await asyncio.to_thread(uploads.stays_of, upload, "reviews"):
        await ward.recall(review)
        if (stay := ward.ledger.get(Stay, review)) and ward.files.archive(review):
            await _delete_signal(ward, user, stay)
    await asyncio.to_thread(ward.jobs.remove, upload)
    if await asyncio.to_thread(upload.exists):
        raise Conflict("Not all of the upload was deleted. Check the data folder, and try again.")
    if file:
        await ward.note(user, "delete upload", file.name if name else "")


async def _delete_signal(ward: WardService, user: str, stay: Stay) -> None:
    if not ward.files.archive(stay.id) and (age := (now() - stay.at).total_seconds()) >= 0:
        await asyncio.sleep(_CLOSING_S - age)
    await ward.note(user, DELETE_EEG, stay=stay.id)
    try:
        await ward.files.stop(stay.id)
        await ward.prune(stay, float("inf"), [])
        # A saved pipeline holds the last seconds of EEG.
        await asyncio.to_thread(ward.replica.folder.forget_states, stay.id)
    except OSError as error:
        raise Conflict(f"Not all was deleted: {error.strerror}. Check the data folder.") from None
