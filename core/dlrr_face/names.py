"""People's names: how they are shown, and when two of them are the same."""

import unicodedata

from dlrr_face.errors import InvalidValueError

MAX_NAME_LENGTH = 200

# Controls, lone surrogates and line breaks. Format characters stay, since Persian and emoji need the joiners.
_FORBIDDEN_CATEGORIES = {"Cc", "Cs", "Zl", "Zp"}
# Overrides, embeddings and isolates reorder the text around a name in logs and pages.
_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def clean_name(name: str) -> str:
    """The name as it is shown: trimmed and composed, but otherwise as typed."""
    cleaned = unicodedata.normalize("NFC", name.strip().strip("\ufeff\u200b").strip())
    if len(cleaned) > MAX_NAME_LENGTH:
        raise InvalidValueError(f"The name has {len(cleaned)} characters. Use at most {MAX_NAME_LENGTH}.")
    for character in cleaned:
        if unicodedata.category(character) in _FORBIDDEN_CATEGORIES or character in _REORDERING:
            raise InvalidValueError(f"The name holds the control character U+{ord(character):04X}. Remove it.")
    if not name_key(cleaned):
        raise InvalidValueError("The name is empty. Give the person's name or an id.")
    if cleaned in {".", ".."}:
        raise InvalidValueError("A name cannot be '.' or '..', which clients drop from URLs. Choose another.")
    return cleaned


def name_key(name: str) -> str:
    """Equal for names that differ only in Unicode form, case, invisible marks or the spaces around them."""
    visible = "".join(character for character in name if unicodedata.category(character) != "Cf")
    folded = unicodedata.normalize("NFKD", unicodedata.normalize("NFD", visible).casefold()).casefold()
    return unicodedata.normalize("NFKC", folded).strip()
