from collections.abc import Mapping


class ConfigError(Exception):
    """A setting is missing or wrong."""


class Config:
    def __init__(self, env: Mapping[str, str | None]) -> None:
        def get(name: str) -> str:
            # Some ways to load a .env leave the quotes on.
            return (env.get(f"LANYARD_{name}") or "").strip().strip('"')

        def seconds(name: str, default: int) -> int:
            text = get(name) or str(default)
            if not (text.isascii() and text.isdigit()):
                raise ConfigError(f"LANYARD_{name} is not a whole number of seconds.")
            return int(text)

        self.url = get("URL").rstrip("/")
        if not self.url:
            raise ConfigError("LANYARD_URL is not set. Load the site's .env first.")
        self.login_url = get("LOGIN_URL") or f"{self.url}/login"
        self.logout_url = get("LOGOUT_URL") or f"{self.url}/logout"
        self.refresh_url = get("REFRESH_URL") or f"{self.url}/refresh-token"
        # Set but empty, it pins the public key.
        is_set = env.get("LANYARD_JWKS_URL") is not None
        self.jwks_url = get("JWKS_URL") if is_set else f"{self.url}/.well-known/jwks.json"
        self.public_key = get("PUBLIC_KEY").replace("\\n", "\n")
        self.api_url = get("API_URL") or f"{self.url}/api/v1"
        self.client_id = get("CLIENT_ID")
        self.client_secret = get("CLIENT_SECRET")
        self.cookie_domain = get("COOKIE_DOMAIN")
        self.refresh_before = seconds("REFRESH_BEFORE", 60)
        self.leeway = seconds("LEEWAY", 30)
