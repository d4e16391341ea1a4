import asyncio
from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock, Mock

import pytest

from ictalwatch_service.ward import deletion
from tests.ward import records


@pytest.mark.parametrize(("discharged_s_ago", "waits"), [(1.9, True), (2.1, False), (-3600, False)])
def test_deleting_waits_for_a_workers_last_seconds_and_no_longer(
    tmp_path, monkeypatch, discharged_s_ago, waits
):
    """A discharge in the future is a clock that was set back: an hour's wait would be no use."""
    stay = records.stay().revised(records.at(60), discharged=records.at(60))
    monkeypatch.setattr(deletion, "now", lambda: stay.at + timedelta(seconds=discharged_s_ago))
    happened = []
    ward = SimpleNamespace(
        jobs=SimpleNamespace(root=tmp_path),
        files=SimpleNamespace(archive=lambda _: None, stop=AsyncMock()),
        note=AsyncMock(),
        prune=AsyncMock(side_effect=lambda *_: happened.append("deleted")),
        replica=Mock(),
    )
    monkeypatch.setattr(deletion.asyncio, "sleep", AsyncMock(side_effect=happened.append))

    asyncio.run(deletion.delete_recording(ward, "admin", stay))

    *slept, last = happened
    assert (last, sum(max(one, 0) for one in slept)) == ("deleted", pytest.approx(0.1 * waits))
