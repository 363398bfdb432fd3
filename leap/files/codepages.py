"""Which code page a file is in. A wrong guess would rename items, so doubt is an error."""

import re
from itertools import islice

from leap.files.common import BadLine
from leap.files.text_decoder import line_at
from leap.support.wording import brief

# The usual ones only: a rare code page would sometimes win by chance.
_CODE_PAGES = [
    *("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "mac_roman"),
    *("cp850", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "koi8_r", "cp866"),
]
_MOST_WORDS = 2000
_WORD = re.compile(rb"(?<![@-~\x80-\xff])[@-~]*+[\x80-\xff][@-~\x80-\xff]*+")
_LETTERS = re.compile(r"[^\W\d_²³¼½¾ªºµ]+")
# What ordinary text has beside its letters: punctuation, and signs that do not touch a letter.
_SIGN = re.compile(
    r"[\xa0«»“”„…\u2013—\u2019\xb4®™°]|(?<![^\W\d])[\u2018¿¡]|²(?!\w)|(?<=m)³|µ(?=[a-z]\b)|(?<=\b[Nn])º"
    r"|(?<![^\W\d])[€£¥¢§©±\xd7÷·•‰¼½¾ªºµ](?![^\W\d])"
)
# The accents of one language each, with the places where they stand if other code pages use the same byte.
_WESTERN = [
    "[àâçéêëîïôùûüœ]|(?<=.)è(?![aeiou])",
    "[äöüßé]",
    "[áéíóúü]|ñ(?=[aeiouáéíóú])",
    "[áàâçéêíóôú]|ã(?=[oes]|$)|õ(?=e)",
    "[àéèìòù]$",
    "[àçéíïóòúü]",
    "[åäöé]",
    "[åøé]|(?<!i)æ",
]
_OTHER_LATIN = {
    "cp1252": [*_WESTERN, "[áðéíóúýþæöø]", "[äöõüšž]"],
    "cp1250": ["[ąćęłńóśźż]", "[áäčďéěíĺľňóôŕřšťúůýž]", "[áéíóöőúüű]", "[čćđšž]", "[ăâîşţ]"],
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1254": ["[âçğ\u0131îöşûüİ]"],
    "cp1257": ["[ąčęėįšųūž]", "[āčēģīķļņšūž]", "[äöõüšž]"],
}
# How sure charset-normalizer must be of another script, and by what margin over the next reading.
_LEAST_COHERENCE = 0.3
_LEAST_LEAD = 0.15
_LEAST_BYTES = 60


def evident_code_page(data: bytes, notes: list[str], remedy: str) -> str:
    """Windows-1252 for plainly Western text; another code page, with a note, if the text singles it out.

    `remedy` is what the user can do about a doubt, such as "save it as UTF-8".
    """
    words = list(islice(dict.fromkeys(_WORD.findall(data)), _MOST_WORDS))
    sample = b" ".join(words)
    if _fits(sample, "cp1252", _WESTERN):
        return "cp1252"
    latin = {
        sample.decode(page): page
        for page in reversed(_OTHER_LATIN)
        if _fits(sample, page, _OTHER_LATIN[page])
    }
    pages = sorted(latin.values()) or _by_frequencies(sample)
    word = next(word for word in words if not _fits(word, "cp1252", _WESTERN))
    if len(pages) == 1:
        reading = brief(word.decode(pages[0], "replace"))
        notes.append(f"it was read as {pages[0]}, which gives {reading}. If that is wrong, {remedy}.")
        return pages[0]
    readings: dict[str, str] = {}
    for page in pages or _CODE_PAGES:
        readings.setdefault(word.decode(page, "replace"), page)
    whole = [f"{brief(text)} in {page}" for text, page in readings.items() if "\ufffd" not in text]
    raise BadLine(
        line_at(data.decode("latin-1"), data.index(word)),
        f"the file is not UTF-8, and its code page is unclear: a word reads {', '.join(whole[:6])}. "
        f"To settle it, {remedy}.",
    )


def _fits(sample: bytes, page: str, languages: list[str]) -> bool:
    """Whether, in this code page, each word has the accents of one of these languages."""
    text = _SIGN.sub(" ", sample.decode(page, "replace"))
    return _LETTERS.sub("", text).isascii() and all(
        _is_word(word, languages) for word in _LETTERS.findall(text) if not word.isascii()
    )


def _is_word(word: str, languages: list[str]) -> bool:
    if len(word) > 1 and not re.search("[A-Za-z]", word):
        return False
    if re.search("[a-z][À-ÞŒŠŽŸ]$", word):
        return False
    lower = word.replace("İ", "\u0131").lower()
    return any(re.sub(accents, "", lower).isascii() for accents in languages)


def _by_frequencies(sample: bytes) -> list[str]:
    """The one code page in which the letters are as frequent as in some language, if there is one."""
    from charset_normalizer import from_bytes  # It is slow to load.

    if len(sample) < _LEAST_BYTES:
        return []
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, preemptive_behaviour=False)
    ranked = sorted(matches, key=lambda match: -match.coherence)
    if not ranked or ranked[0].coherence < _LEAST_COHERENCE or ranked[0].encoding in _OTHER_LATIN:
        return []
    if len(ranked) > 1 and ranked[0].coherence - ranked[1].coherence < _LEAST_LEAD:
        return []
    return [ranked[0].encoding]
