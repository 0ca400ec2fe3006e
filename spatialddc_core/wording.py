"""English that every layer needs."""


def counted(count: float, word: str, plural: str | None = None) -> str:
    return f"{count:,.0f} {word if count == 1 else plural or word + 's'}"


def capitalized(words: str) -> str:
    """Unlike `str.capitalize`, it leaves GPU as it is."""
    return words[:1].upper() + words[1:]
