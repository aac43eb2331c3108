"""Passwords, and the random secrets behind sessions and tokens."""

import hashlib
import hmac
import secrets
import threading
import unicodedata

from agewatch.types import InputError

SHORTEST_PASSWORD = 8
LONGEST_PASSWORD = 256

# One of OWASP's equivalent scrypt settings, chosen for its 16 MiB.
_COST = (2**14, 8, 5)
# A burst of logins must not take all the memory, or both cores.
_one_at_a_time = threading.Lock()


def hash_password(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters")
    salt = secrets.token_bytes(16)
    return "$".join(("scrypt", *map(str, _COST), salt.hex(), _scrypt(password, salt, *_COST)))


def password_matches(password: str, stored_hash: str | None) -> bool:
    """Takes as long for an unknown user (no hash), so that timing gives no name away."""
    if stored_hash is None:
        _scrypt(password, bytes(16), *_COST)
        return False
    _, n, r, p, salt, expected = stored_hash.split("$")
    actual = _scrypt(password, bytes.fromhex(salt), int(n), int(r), int(p))
    return hmac.compare_digest(actual, expected)


def _scrypt(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    # Phones and terminals compose accented letters differently.
    text = unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
    with _one_at_a_time:
        return hashlib.scrypt(text, salt=salt, n=n, r=r, p=p, dklen=32).hex()


def new_secret() -> str:
    return "aw_" + secrets.token_urlsafe(32)


def digest(secret: str) -> str:
    """Secrets are random and long, so a fast hash is enough."""
    return hashlib.sha256(secret.encode()).hexdigest()
