"""Finding English in what should be all in the made-up language. Test data is in Greek."""

import re
from html.parser import HTMLParser

READ_OUT = {"aria-label", "alt", "title", "placeholder"}
NOT_PROSE = {"script", "style", "code", "pre", "textarea"}
# Names, units and addresses, which no language changes.
THE_SAME_EVERYWHERE = re.compile(
    r"https?://\S+|\S+@\S+|\b(MAS|URL|UTC|API|CSV|FHIR|JSON|Excel|ntfy|Apprise|English|Deutsch|Español"
    r"|Bahasa Indonesia)\b"
)


def english_in(text):
    return re.findall(r"[A-Za-z]{2,}", THE_SAME_EVERYWHERE.sub("", text))


class Texts(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.texts, self.links, self.inside = [], [], None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.inside = self.inside or (tag if tag in NOT_PROSE else None)
        self.texts += [attrs[name] or "" for name in READ_OUT & attrs.keys()]
        if tag == "input" and attrs.get("type") == "submit":
            self.texts.append(attrs.get("value", ""))
        if tag == "a":
            self.links.append(attrs.get("href", ""))

    def handle_endtag(self, tag):
        self.inside = None if tag == self.inside else self.inside

    def handle_data(self, data):
        if not self.inside:
            self.texts.append(" ".join(data.split()))

    @property
    def english(self):
        return [text for text in self.texts if english_in(text)]
