"""The operator's settings, read from `TOPDOWN_*` environment variables."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MB = 1_000_000


def _split(listed: object) -> object:
    return [entry.strip() for entry in listed.split(",") if entry.strip()] if isinstance(listed, str) else listed


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TOPDOWN_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("sqlite:///topdown.db", repr=False)
    timezone: str = "UTC"
    no_auth: bool = False
    separate_approver: bool = False
    review_months: int = Field(12, ge=1, le=120)

    max_upload_mb: PositiveFloat = 200
    max_unpacked_mb: PositiveFloat = 1000
    max_rows: PositiveInt = 5_000_000
    max_json_mb: PositiveFloat = 32

    worker: bool = True
    job_lease_seconds: PositiveFloat = 60
    poll_seconds: PositiveFloat = 1

    source_folders: CommaList = ()
    source_hosts: CommaList = ()
    source_connections: dict[str, SecretStr] = {}
    source_secrets: dict[str, SecretStr] = {}
    webhook_hosts: CommaList = ()

    laboratory: str | None = None
    cors_origins: CommaList = ()
    session_hours: PositiveFloat = 12

    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone name such as Asia/Shanghai") from None
        return name
