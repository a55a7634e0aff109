"""The names of statistics, in the common languages."""

import re
import unicodedata
from functools import lru_cache

from filmscope.tables._cells import name_key

_NAMES = re.compile(  # without accents
    r"(sub|grand )?totals?|totale|totaal|sum|summe|somme|suma|soma|somma|gesamt|razem|итого|сумма|合计|合計|합계"
    r"|mean( values?)?|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|srednia|prumer|medelvarde"
    r"|keskiarvo|ortalama|среднее|平均[值値]?|평균|median[ae]?|varian(ce|z|za)"
    r"|st(an)?d?(ard)? ?(dev(iation)?|err(or)?)( [sp])?|std|standardabw(eichung)?|stabw( [sn])?|ecart ?type"
    r"|desv(iacion|io)? ?(estandar|tipica|padrao|est|pad)|dev(iazione)? st(andard)?|标准差|標準偏差"
)
# These may also name an operating point or a sample, so they need a second sign.
_SHORT_NAMES = re.compile(
    r"(min|ma(x|ks))(im[a-z]*)?|media|medio|mittel|mw|moy|range|count|anzahl|rms|sd|sem|cv|n|s|σ|мин|макс|最[小大][值値]?"
)


def is_plain_name(label: str) -> bool:
    """Whether the label can only name a statistic."""
    return bool(_NAMES.fullmatch(_plain(label)))


@lru_cache(1000)
def _plain(word: str) -> str:
    """`Écart-type (mm):` is `ecart type`."""
    key = unicodedata.normalize("NFD", name_key(re.sub(r"[(\[].*", "", word)))
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", key)).replace("_", " ")


@lru_cache(1000)
def may_be_name(word: str) -> bool:
    return bool(_NAMES.fullmatch(_plain(word)) or _SHORT_NAMES.fullmatch(_plain(word))) or holds_name(word)


def holds_name(label: str) -> bool:
    """As `Mean of run A` does."""
    return any(map(_NAMES.fullmatch, _plain(label).split()))
