"""Reads the settings: the file, then ICTALWATCH_* variables, then flags, the later winning."""

import os
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_data_path
from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_settings import BaseSettings, EnvSettingsSource, InitSettingsSource, SettingsError

from ictalwatch.contract.settings import Settings
from ictalwatch.contract.text import decode
from ictalwatch.contract.validation import describe, suggest
from ictalwatch.errors import UserError

PREFIX = "ICTALWATCH_"
LAST_GOOD = "ICTALWATCH_LAST_GOOD"
_PATH_KEYS = ("data_dir", "history_dir", "certificate", "key", "model")
# A no-break space outside quotes. Pasted text brings them, and no editor shows them.
_PASTED_BLANK = re.compile(r"""("(?:\\.|[^"\\\n])*"|'[^'\n]*')|\xa0""")
_LARGEST_FILE = 1 << 20


class SettingsSource:
    """Settings that can be read again. A mistake in the file leaves the last good ones in use.

    Under `serve` that holds across a crash too: a copy lies where LAST_GOOD says.
    """

    def __init__(self, file: Path | None, **flags: Any) -> None:
        self._file, self._flags = file, flags
        self._copy = Path(path) if (path := os.environ.get(LAST_GOOD)) else None
        self.problem: str | None = None
        try:
            self.settings = self._read()
        except UserError as error:
            if not (self._copy and self._copy.exists()):
                raise
            self.settings = _combine(file, self._copy.read_bytes(), flags)
            self.problem = f"The old settings are still in use. {error}"

    def reload(self) -> None:
        from ictalwatch.pipeline import model_files  # Late: the package brings numba.

        model_files.forget()
        try:
            if self._file and not _content(self._file).strip():
                raise UserError(
                    f"{self._file} is empty, as a failed save leaves it. Save it again."
                )
            self.settings, self.problem = self._read(), None
        except UserError as error:
            self.problem = f"The old settings are still in use. {error}"

    def _read(self) -> Settings:
        content = _content(self._file)
        settings = _combine(self._file, content, self._flags)
        if self._copy:
            with suppress(OSError):
                self._copy.with_suffix(".new").write_bytes(content)
                self._copy.with_suffix(".new").replace(self._copy)
        return settings


def load(file: Path | None, **flags: Any) -> Settings:
    """Raises UserError, naming the place and the key of every mistake."""
    return _combine(file, _content(file), flags)


class _Environment(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: FieldInfo, value: Any) -> Any:
        """Lists and tables are written as in the file, and not as JSON."""
        if not value.lstrip().startswith(("[", "{")):
            return value
        return tomllib.loads(f"value = {value}")["value"]


class _Layered(Settings, BaseSettings):  # type: ignore[misc]
    """Takes `sources`, of which the first wins."""

    @classmethod
    def settings_customise_sources(
        cls, settings_cls: type[BaseSettings], init_settings: Any, *_: Any, **__: Any
    ) -> tuple[InitSettingsSource, ...]:
        return tuple(InitSettingsSource(cls, one) for one in init_settings.init_kwargs["sources"])


def _combine(file: Path | None, content: bytes, flags: Mapping[str, Any]) -> Settings:
    layers = {
        "The command line": {name: value for name, value in flags.items() if value is not None},
        f"The {PREFIX}* variables": _from_environment(),
        str(file): _from_file(file, content) if file else {},
    }

    def places(*keys: object) -> str:
        setting = [place for place, layer in layers.items() if layer.keys() & keys]
        return ", or ".join(setting).replace(", or The", ", or the")

    try:
        layered = _Layered(sources=layers.values())  # type: ignore[call-arg]
        settings = Settings.model_construct(layered.model_fields_set, **dict(layered))
    except ValidationError as error:
        keys = [(*mistake["loc"], "beds")[0] for mistake in error.errors()]
        raise UserError(f"{places(*keys)}: {describe(error, Settings)}") from None
    for check, checked in (
        (_check_measures, "rules measures beds publish profiles"),
        (_check_contacts, "notify"),
    ):
        try:
            if blamed := places(*checked.split()):
                check(settings)
        except UserError as error:
            raise UserError(f"{blamed}: {error}") from None
    return settings


def data_dir(settings: Settings) -> Path:
    return (settings.data_dir or user_data_path("ictalwatch")).expanduser().absolute()


def _check_measures(settings: Settings) -> None:
    # Imported late: it brings numba, which `streams` and `replay` can do without.
    from ictalwatch.pipeline.measures import catalogue
    from ictalwatch.pipeline.profile_check import check_profile

    own = [(settings.analysis_of(bed), bed.publish) for bed in settings.beds]
    for analysis, published in ((settings.analysis, settings.publish), *own):
        traces = catalogue(analysis)
        if unknown := [name for name in published or () if name not in traces]:
            hint = suggest(unknown[0], traces)
            raise UserError(f"publish names {unknown[0]!r}, which is no measure. {hint}")
    for name, profile in settings.profiles.items():
        try:
            check_profile(profile, settings.analysis)
        except UserError as error:
            raise UserError(f"profiles.{name}: {error}") from None


def _check_contacts(settings: Settings) -> None:
    """Find now what would otherwise fail with the first alarm."""
    for contact in settings.notify.contacts:
        if contact.apprise:
            import apprise

            if not apprise.Apprise().add(contact.apprise.get_secret_value()):
                raise UserError(
                    f"notify.contacts: the apprise address of {contact.name!r} is not one that "
                    "Apprise knows. Write it as its documentation does, such as ntfys://host/topic."
                )


def _content(file: Path | None) -> bytes:
    if file is None:
        return b""
    try:
        with file.open("rb") as opened:
            content = opened.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise UserError(f"Cannot read the settings file {file}: {error.strerror}.") from None
    if len(content) > _LARGEST_FILE:
        raise UserError(f"{file} is over 1 MB, so it is no settings file. Check --config.")
    return content


def _from_file(file: Path, content: bytes) -> dict[str, Any]:
    try:
        table = _lower_keys(
            tomllib.loads(_PASTED_BLANK.sub(lambda found: found[1] or " ", decode(content))), file
        )
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f"{file} is not valid TOML: {error}. Text needs straight quotes (Windows paths "
            "single ones), numbers a decimal point, and true and false lower case."
        ) from None
    return dict(_anchored(table, file.absolute().parent))


def _anchored(value: Any, folder: Path, key: str = "") -> Any:
    """Paths in the file are relative to it, wherever the monitor is started from."""
    if isinstance(value, list):
        return [_anchored(item, folder) for item in value]
    if isinstance(value, dict):
        return {name: _anchored(item, folder, name) for name, item in value.items()}
    if key in _PATH_KEYS and isinstance(value, str) and value:
        return str(folder / Path(value).expanduser())
    return value


def _lower_keys(value: Any, file: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, file) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        if (name := key.strip().lower().replace("-", "_")) in table:
            raise UserError(f"{file}: {name} is set twice, with different spellings. Remove one.")
        table[name] = _lower_keys(item, file)
    return table


def _from_environment() -> dict[str, Any]:
    """`ICTALWATCH_FILTERS__LOW_PASS_HZ=35` sets `low_pass_hz` in the table `filters`."""
    try:
        table = _Environment(
            _Layered, env_prefix=PREFIX, env_nested_delimiter="__", env_ignore_empty=True
        )()
    except SettingsError as error:
        raise UserError(
            f"The {PREFIX}* variables: {str(error).partition(' from source')[0]}. Write a list or "
            'a table as in the file, such as ["a", "b"].'
        ) from None
    return table | {"version": 1} if table.get("version") == "1" else table
