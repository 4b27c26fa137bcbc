"""What a text means. It is harmless only if MAS knows every word: one more could be "help"."""

import re
import unicodedata
from enum import StrEnum, auto

from integrations.sms.positions import LINK, position_in


class Meaning(StrEnum):
    SOS = auto()
    FALL = auto()
    FOLLOW_UP = auto()
    """A new position after a call."""
    ALL_RIGHT = auto()
    BATTERY = auto()
    REPLY = auto()
    """To a command, or a report that nobody asked for."""


def _words(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


FILLER = _words("a an and at by for has have in is it its now of on the this to was your their my")
# What trackers add to any text.
STATUS = _words(
    "accuracy acc alt altitude am bat batt battery ble bluetooth bts cell cid date datetime e "
    "gmt google gprs gps gsm h id imei km kmh kph lac lat latitude lbs level link lng loc lon "
    "long longitude m map maps mph n pm power s satellites signal speed t time utc v w wifi"
)
POSITION = _words(
    "approximate changed current here last latest known location new position update updated "
    "been moved standort aktueller ubicacion actual posicion actuelle locatie posizione"
)
BATTERY = _words("battery batt bat power akku batterie bateria batteria batterij accu batteri")
LOW = _words(
    "low lowbattery lowbat below critical critically empty flat weak schwach leer niedrig faible "
    "baja baixa fraca scarica laag bijna leeg lavt lagt"
)
ABOUT_BATTERY = _words(
    "alarm alert attention be charge charged charger charging device down left less may needs "
    "notice off only pendant percent phone please recharge remaining running sharing shut soon "
    "stop than too tracker very voltage warning watch will location "
    "achtung warnung bitte aufladen laden ist fast veuillez recharger cargue favor por"
)
COMMANDS = _words(
    "add admin alarm alert apn authorized begin call cancel center check contact del delete "
    "down fall fence geo interval language low mode monitor motion move name no nofn number off "
    "overspeed password phone prefix reboot reset resume sensitivity server set setting settings "
    "shock sleep sms sos speaker stockade timezone tracker volume zone"
)
DONE = _words("ok success successful successfully succeeded")

FALL = re.compile(
    r"\b(fall|falls|fallen|falldown|fell|man ?down|sturz\w*|gesturzt|hingefallen|chute|tombee?|"
    r"caida|caido|caduta|cadut[oa]|queda|valalarm|valdetectie|gevallen|upadek|fall?dalarm|"
    r"fallalarm|fallarm|jatuh|terjatuh|падение|упала?)\b|跌倒|摔倒|転倒"
)
# Narrow, because adverts say "Reply HELP" and "Fall sale".
PLAIN_ALARM = re.compile(
    r"\bsos\b|\bhard fall\b|\bfall (down )?(detected|alarm|alert)\b|\bhelp me\b|\bi need help\b"
    r"|\bseizure detected\b|\bcalled emergency services\b"
)
_NAME = r"[^\W\d][\w'-]*(?:\.? [^\W\d][\w'-]*){0,3}?"
FOLLOW_UP = re.compile(
    rf"\blocation (of {_NAME} )?(has |was )?(changed|(been )?updated)\b"
    rf"|\b(updated|new) location\b( (of|for) {_NAME}(?=[:.]))?|\blocation update\b"
    rf"|^([\w'-]+ ){{0,2}}(has )?(stopped|is no longer) sharing "
    r"(their|his|her) (\w+-time )?location"
)
HEADING = re.compile(r"^(emergency |hard fall )?sos\b\W*")
BARE_HEADING = re.compile(r"\W*(alarm|alert)\b(?!\W*(low batt|battery (is )?low))")
WHY_YOU_GET_THIS = re.compile(r"you( a|')re receiving this [^.]{0,120}emergency contact\.?")
WHOSE = re.compile(r"\b[A-ZÀ-Þ][^\W\d_]+(?: [A-ZÀ-Þ][^\W\d_]+)?['’]s(?= (?:phone|watch|batt|loc))")  # noqa: RUF001
FALSE_ALARM = re.compile(r"false alarm\W*(sorry)?[\W\d]*(\b[0-9a-f]{4,16})?")
LEVEL = re.compile(r"\b(?:batt?(?:ery)?|power|akku|batterie|bateria)\D{0,16}?(\d{1,3}) ?%")


def meaning_of(text: str) -> Meaning:
    said = _plain(WHOSE.sub("", LINK.sub(" ", text)))
    words = _words_in(said) - FILLER
    has_place = bool(LINK.search(text) or position_in(text))
    if FALSE_ALARM.fullmatch(said) and all(word.isascii() for word in words):
        return Meaning.ALL_RIGHT
    if _is_done(said, words):
        return Meaning.REPLY
    is_about_battery = (words & BATTERY and words & LOW) or words & {"lowbattery", "lowbat"}
    # Under a bare "Alarm", the battery is only part of the status that comes with a position.
    is_alarm = has_place and BARE_HEADING.match(said)
    if is_about_battery and not is_alarm and words <= BATTERY | LOW | ABOUT_BATTERY | STATUS:
        return Meaning.BATTERY
    if words <= STATUS | POSITION:
        if (
            words & {"speed", "imei"}
            or "loc time" in said
            or (LEVEL.search(said) and not has_place)
        ):
            return Meaning.REPLY
        if has_place:
            return Meaning.FOLLOW_UP
    rest, is_update = FOLLOW_UP.subn(" ", HEADING.sub("", WHY_YOU_GET_THIS.sub("", said)))
    if is_update and _words_in(rest) <= FILLER | STATUS | POSITION:
        return Meaning.FOLLOW_UP
    return Meaning.FALL if tells_of_a_fall(text) else Meaning.SOS


def tells_of_a_fall(text: str) -> bool:
    return bool(FALL.search(_plain(LINK.sub(" ", text))))


def is_plainly_an_alarm(text: str) -> bool:
    return bool(PLAIN_ALARM.search(_plain(LINK.sub(" ", text))))


def battery_in(text: str) -> int | None:
    found = LEVEL.search(_plain(text))
    return int(found[1]) if found and int(found[1]) <= 100 else None


def _is_done(said: str, words: set[str]) -> bool:
    """A tracker repeats the command, and adds OK. One such command is "help me"."""
    if re.fullmatch(r"help me ok!?", said):
        return True
    is_answer = re.search(rf"\b({'|'.join(DONE)})[.! ]*$", said) or said.startswith("ok")
    # "Fall, OK" is not a setting.
    is_setting = (
        words - DONE - {"fall", "down", "sos", "alarm", "alert", "no", "call"} or words <= DONE
    )
    is_a_persons = re.search(r"\bno\W+ok|\bmy\b", said)
    return bool(is_answer and words & DONE and is_setting and not is_a_persons) and (
        words <= COMMANDS | STATUS | DONE
    )


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.replace("\u2019", "'"))
    unaccented = "".join(c for c in letters if unicodedata.category(c) not in {"Mn", "Cf"})
    return " ".join(unaccented.casefold().replace("wi-fi", "wifi").split())


def _words_in(said: str) -> set[str]:
    """A pictograph is a word too."""
    symbols = {c for c in said if unicodedata.category(c) == "So" and c != "°"}
    return set(re.findall(r"[^\W\d_]+", said)) | symbols
