from html.parser import HTMLParser

from probelab.reports import Page, new_figure


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def test_text_stays_text_wherever_it_is_put():
    text = '"><blink>B & b</blink>'
    page = Page(text)
    for add in page.heading, page.paragraph, page.notice, page.preformatted:
        add(text)
    page.bullets([text])
    page.facts({text: text})
    page.table([text], [[text]])
    with new_figure(1, 1) as figure:
        page.figure(figure, text)
    parsed = Parsed(page.html())
    assert parsed.texts.count(text) == 12
    assert "blink" not in dict(parsed.tags)
    assert dict(parsed.tags)["img"]["alt"] == text
    assert dict(parsed.tags)["img"]["src"].startswith("data:image/png")


def test_only_columns_of_numbers_stand_flush_right():
    page = Page("Scores")
    page.table(["band", "error"], [["low", "0.5 %"], ["high", 12]])
    cells = [attributes for tag, attributes in Parsed(page.html()).tags if tag == "td"]
    assert cells == [{}, {"class": "number"}] * 2
