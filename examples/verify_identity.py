"""Checks X-Vestibule-Identity with PyJWT, for an app that does not trust its network.

To try it: python verify_identity.py https://login.example.com app.example.com < token
"""

import json
import sys
from typing import Any

import jwt


class Verifier:
    """Make one at start-up: it keeps the keys, and fetches them again when they rotate."""

    def __init__(self, public_url: str, app_host: str) -> None:
        self.issuer = public_url
        self.audience = app_host
        self.keys = jwt.PyJWKClient(f"{public_url}/auth/jwks.json")

    def claims(self, token: str) -> dict[str, Any]:
        """Raises jwt.PyJWTError unless Vestibule signed this, lately and for this app."""
        return jwt.decode(
            token,
            self.keys.get_signing_key_from_jwt(token),
            algorithms=["EdDSA"],
            issuer=self.issuer,
            audience=self.audience,
            leeway=10,
            options={"require": ["exp", "sub"]},
        )


if __name__ == "__main__":
    print(json.dumps(Verifier(sys.argv[1], sys.argv[2]).claims(sys.stdin.read().strip())))
