"""The operator's settings, read from `TOPDOWN_*` environment variables."""

import re
from email.utils import parseaddr
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    FilePath,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MB = 1_000_000

_ATOM, _LABEL = r"[\w!#$%&'*+/=^`{|}~-]+", r"[a-z\d]([a-z\d-]{0,61}[a-z\d])?"
MAIL_ADDRESS = re.compile(rf"(?=.{{3,254}}\Z){_ATOM}(\.{_ATOM})*@{_LABEL}(\.{_LABEL})*", re.ASCII | re.IGNORECASE)
"""One plain address of RFC 5321. It has no `?`, which could begin an encoded word, so it is safe in a header."""

_PREFIX = r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?"


def _split(listed: object) -> object:
    return [entry.strip() for entry in listed.split(",") if entry.strip()] if isinstance(listed, str) else listed


CommaList = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="TOPDOWN_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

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

    smtp_host: str | None = None
    smtp_port: int | None = Field(None, ge=1, le=65535)
    smtp_security: Literal["starttls", "tls", "none"] | None = None
    smtp_ca_file: FilePath | None = None
    smtp_user: str | None = None
    smtp_password: SecretStr | None = None
    smtp_from: str | None = None
    smtp_gather_seconds: float = Field(15, ge=0, le=3600)
    smtp_digest_hour: int = Field(7, ge=0, le=23)

    laboratory: str | None = None
    root_path: str = ""
    public_url: str | None = None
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

    @field_validator("smtp_password")
    @classmethod
    def _sound_login(cls, password: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        user = info.data.get("smtp_user")
        if bool(user) != bool(password):
            raise ValueError("give both this and TOPDOWN_SMTP_USER, or neither")
        if password and info.data.get("smtp_security") == "none":
            raise ValueError("a password is never sent in clear, so TOPDOWN_SMTP_SECURITY must be starttls or tls")
        if password and not f"{user}{password.get_secret_value()}".isascii():
            raise ValueError("the user and the password must be in ASCII")
        return password

    @field_validator("smtp_from")
    @classmethod
    def _sound_sender(cls, sender: str | None, info: ValidationInfo) -> str | None:
        is_sound = sender and sender.isprintable() and MAIL_ADDRESS.fullmatch(parseaddr(sender)[1])
        if (sender or info.data.get("smtp_host")) and not is_sound:
            raise ValueError("give the sender, such as qc@lab.example or Topdown <qc@lab.example>")
        return sender

    @field_validator("root_path")
    @classmethod
    def _plain_path(cls, path: str) -> str:
        if not re.fullmatch(_PREFIX, path):
            raise ValueError("give a path such as /topdown, in ASCII letters, digits and - . _ ~")
        return path.rstrip("/")

    @field_validator("public_url")
    @classmethod
    def _web_address(cls, url: str | None, info: ValidationInfo) -> str | None:
        """The address ends with the root path, which is added if only the host is given."""
        if not url:
            return None
        if not (parts := re.fullmatch(rf"(?P<site>https?://[^\s/?#@]+)(?P<path>{_PREFIX})", url)):
            raise ValueError("give the dashboard's address, such as https://topdown.lab.example")
        path, root = parts["path"].rstrip("/"), info.data.get("root_path", "")
        if path and root and path != root:
            raise ValueError(f"its path is {path}, but the root path is {root}")
        return f"{parts['site']}{path or root}"
