"""Which Windows code page a file is in. Statistics fail on a few names, so each word's spelling is judged."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial

WESTERN = (
    "äöüß",
    "àâçéèêëîïôùûüœ",
    "áéíñóúü",
    "àáâãçéêíóôõú",
    "àèéìòù",
    "åäöé",
    "æøåé",
    "àçèéíïòóúü",
    "áéíóúýðþæö",
)
"""Accents of German, French, Spanish, Portuguese, Italian, Swedish, Danish, Catalan and Icelandic."""
CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ", "äöüß")
"""Those of Polish, Czech, Slovak, Hungarian, Croatian, Romanian and German."""
NOT_WESTERN = re.compile(
    r"[aeiouyáéíóú].*õ(?!e)|õ$|.þ|^ð|ã(?![oesi]|$)|ì.|ù.|eò$|[èêæ][aiouyíáý]|iæ$|èk|^è(?!re)|[aeiou]è$"
    r"|[dkpt]øe|ñ(?![aeiouáéíóú])"
)
"""Spellings that those languages lack, and that come from reading cp1250 as cp1252."""
SIGNS = re.compile(r"([cdkm]?m|s|in|ft|hz|[xyz])?[²³]|[°µ£€§©®±¼½¾][a-z]{0,3}|[a-z]+[©®™°]|n?[ºª]")
WORD = re.compile(r"[^\0-@\[-`{-\x7f\xa0‘’‚“”„«»‹›–—…•·×]+")
MOST_WORDS = 2000
"""So many different words are judged. More would only slow the reading of a large file."""
MOST_ODD = 0.2
"""With a larger share of odd words under every common code page, the file is in another script."""
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "cp949", "cp950", "gbk", "cp1252"]


def guess_code_page(data: bytes) -> str:
    """The commonest one that fits."""
    as_utf8 = data.decode("utf-8", "replace")
    if 0 < 2 * as_utf8.count("\ufffd") < len(re.findall("[^\0-\x7f\ufffd]", as_utf8)):
        return "utf-8"  # with a stray byte or two
    odd = {}
    for page, is_word in SPELLINGS.items():
        with suppress(UnicodeError):
            odd[page] = _odd_share(data.decode(page), is_word)
    best = min(odd, key=odd.__getitem__, default="cp1252")
    if odd.get(best, 1) > MOST_ODD and re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        from charset_normalizer import from_bytes

        if match := from_bytes(data, cp_isolation=OTHER_SCRIPTS).best():
            return match.encoding
    return best


def _odd_share(text: str, is_word: Callable[[str], bool]) -> float:
    words = [*dict.fromkeys(word for word in WORD.findall(text) if not word.isascii())][:MOST_WORDS]
    odd = sum(not SIGNS.fullmatch(word.lower()) and not is_word(word) for word in words)
    return odd / max(len(words), 1)


def _is_latin(alphabets: tuple[str, ...], alone: str, word: str) -> bool:
    accented = [letter for letter in word.lower() if not letter.isascii()]
    if len(accented) == len(word):
        return word.lower() in alone.split()
    has_plain_case = not re.search("[a-z]", word) or not any(
        c.isupper() and not c.isascii() for c in word[1:]
    )
    return has_plain_case and any(set(accented) <= set(alphabet) for alphabet in alphabets)


def _is_western(word: str) -> bool:
    word = re.sub("^[¿¡](?=[A-Z])", "", word)
    return _is_latin(WESTERN, "à á è é í ô å ö ø çà", word) and not NOT_WESTERN.search(word.lower())


def _is_cyrillic(word: str) -> bool:
    if word.isupper() or word == "№":  # Abbreviations need no vowels.
        return bool(re.fullmatch("[Ё-Я№]+", word))
    is_sayable = not re.search("^[ъыь]|[^аеёиоуъыьэюяєії]{5}|^[^аеёиоуъыэюяєіїр]{3,}$", word.lower())
    return bool(re.fullmatch("[Ё-џҐґ][а-џґ]*|[кМ](Н|Па|Гц|Нм)", word)) and is_sayable


SPELLINGS: dict[str, Callable[[str], bool]] = {
    "cp1252": _is_western,
    "cp1250": partial(_is_latin, CENTRAL, "č ő şi ők"),
    "cp1251": _is_cyrillic,
}
"""The commonest first, which wins a tie."""
