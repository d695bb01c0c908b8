"""What is shown of a mail, and which mail is passed over. The samples are made, in each program's manner."""

import base64
from email.parser import HeaderParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

from assist.mail.plain_text import TextPart
from assist.mail.quoting import own_words
from assist.mail.screening import is_automatic, is_distrusted, sender_of

JAN = "Jan Novak <jan.novak@example.org>"
ATTRIBUTIONS = [
    # Gmail
    f"On Sat, Jan 2, 2027 at 10:15 AM {JAN}\nwrote:",
    "On Sat, 2 Jan 2027, 10:15 Jan Maria Novak-Svoboda, <\njan.novak@example.org> wrote:",
    "Am Sa., 2. Jan. 2027 um 10:15 Uhr schrieb Jan Novak <\njan.novak@example.org>:",
    f"{JAN} schrieb am Sa., 2. Jan. 2027,\n10:15:",
    f"Le sam. 2 janv. 2027 à 10:15, {JAN} a\nécrit :",
    "El sáb, 2 ene 2027 a las 10:15, Jan Novak (<jan.novak@example.org>)\nescribió:",
    f"so 2. 1. 2027 v 10:15 odesílatel {JAN}\nnapsal:",
    f"sob., 2 sty 2027 o 10:15 {JAN} napisał(a):",
    # Apple Mail
    f"On 2 Jan 2027, at 10:15, {JAN} wrote:",
    f"> Am 02.01.2027 um 10:15 schrieb {JAN}:",
    f"2. 1. 2027 v 10:15, {JAN}:",
    f"Wiadomość napisana przez {JAN} w dniu\n02.01.2027, o godz. 10:15:",
    # Thunderbird
    "On 1/2/27 10:15, Jan Novak wrote:",
    "Am 02.01.27 um 10:15 schrieb Jan Novak:",
    "Le 02/01/2027 à 10:15, Jan Novak a écrit :",
    "El 2/1/27 a las 10:15, Jan Novak escribió:",
    "Dne 02. 01. 27 v 10:15 Jan Novak napsal(a):",
    "W dniu 2.01.2027 o 10:15, Jan Novak pisze:",
    "Jan Novak wrote:",
]
UNMARKED_HISTORIES = [
    # Outlook
    f"________________________________\nFrom: {JAN}\nSent: 2 January 2027 10:15\nTo: Anna\nSubject: Hi",
    "-----Ursprüngliche Nachricht-----\nVon: Jan\nGesendet: Samstag, 2. Januar 2027\nAn: Anna\nBetreff: Hi",
    f"De : {JAN}\nEnvoyé : samedi 2 janvier 2027 10:15\nÀ : Anna\nObjet : Hi",
    f"*De:* {JAN}\n*Enviado el:* sábado, 2 de enero de 2027\n*Para:* Anna\n*Asunto:* Hi",
    f"Od: {JAN}\nOdesláno: sobota 2. ledna 2027 10:15\nKomu: Anna\nPředmět: Hi",
    f"Od: {JAN}\nWysłane: sobota, 2 stycznia 2027 10:15\nDo: Anna\nTemat: Hi",
    # GMX and Seznam
    f"Gesendet: Samstag, 02. Januar 2027 um 10:15 Uhr\nVon: {JAN}\nAn: Anna\nBetreff: Hi",
    f"---------- Původní e-mail ----------\nOd: {JAN}\nKomu: Anna\nDatum: 2. 1. 2027 10:15:00\nPředmět: Hi",
    # Yahoo
    f"    On Saturday, January 2, 2027 at 10:15:00 AM GMT+1, {JAN} wrote:  ",
    f"    Am Samstag, 2. Januar 2027 um 10:15:00 MEZ hat {JAN} Folgendes geschrieben:  ",
    f"    Le samedi 2 janvier 2027 à 10:15:00 UTC+1, {JAN} a écrit :  ",
    f"    En sábado, 2 de enero de 2027, 10:15:00 CET, {JAN} escribió:  ",
    f"    W sobota, 2 stycznia 2027, 10:15:00 CET, {JAN} napisał(-a):  ",
]
ANSWER = "We are coming on Sunday, and will bring the dog and a cake with us."


def shown(data, is_html=False, encoding="8bit", **parameters):
    data = data.encode() if isinstance(data, str) else data
    return own_words(TextPart("1", is_html, parameters, encoding, len(data)).text(data))


@pytest.mark.parametrize("attribution", ATTRIBUTIONS)
@pytest.mark.parametrize("gap", ["\n", "\n\n"])
def test_an_answer_stays_above_below_or_between_the_quotes(attribution, gap):
    assert shown(f"{ANSWER}{gap}{attribution}\n\n> When?\n>\n>> Soon\n") == ANSWER
    assert shown(f"{attribution}\n> When?\nSunday.\n>Who?\n\nAll of us.") == "Sunday.\n\nAll of us."


@pytest.mark.parametrize("history", UNMARKED_HISTORIES)
def test_a_history_with_no_marks_is_left_out(history):
    assert shown(f"{ANSWER}\n{history}\n\nWhen are you coming?") == ANSWER


def test_answers_within_such_a_history_are_found_by_the_letter_that_it_quotes():
    reply = f"See below.\n{UNMARKED_HISTORIES[0]}\n\nWhen are\nyou coming? On Sunday.\nWith the dog?\nYes"
    assert own_words(reply, "When are you coming? With the dog?") == "See below.\n\nOn Sunday.\n\nYes"
    assert own_words(reply, "Some other letter") == "See below."


def test_yahoos_single_line_is_parted():
    assert shown(f" Yes.{UNMARKED_HISTORIES[-5]} When are you coming?") == "Yes."


@pytest.mark.parametrize(
    "line",
    [
        "Sent from my iPhone",
        "Sent from my phone",
        "Sent from my Samsung Galaxy smartphone.",
        "Sent from Yahoo Mail for iPhone",
        "Get Outlook for iOS<https://aka.ms/o0ukef>",
        "Von meinem iPhone gesendet",
        "Gesendet von Outlook für Android",
        "Diese Nachricht wurde von meinem Android Mobiltelefon mit GMX Mail gesendet.",
        "Envoyé de mon iPad",
        "Envoyé à partir de Outlook pour Android",
        "Enviado desde mi iPhone",
        "Odesláno z iPhonu",
        "Odesláno z aplikace Outlook pro Android",
        "Wysłane z iPhone'a",
        "Uzyskaj program Outlook dla systemu iOS",
    ],
)
def test_a_phones_own_line_is_left_out(line):
    assert shown(f"Yes.\n\n{line}\n\n> When?") == "Yes."


@pytest.mark.parametrize(
    "text",
    [
        "On Monday the doctor wrote:\nAll is well.",
        "On 2 May 2027 at 10:15 the doctor wrote:\nAll is well.",
        "Am Montag schrieb der Arzt:\nAlles gut.",
        "The train:\nFrom: Prague\nTo: Brno\nDate: 3 May\nSee you there.",
        "Sent from my phone, since the computer is broken.",
        "Get my phone",
        "Sent with love",
        ">5 people came, and 3 > 2.",
        "--- Happy birthday ---\nAnna",
        "De verdad: te quiero.\nA ti: un beso.",
    ],
)
def test_a_line_of_ones_own_stays(text):
    assert shown(text) == text


@pytest.mark.parametrize(
    "html",
    [
        '<div>Yes.<div><br></div><div>Anna</div></div><br><div class="gmail_quote"><div>'
        "On Sat, 2 Jan 2027 at 10:15, Jan &lt;<a href=x>j@b.org</a>&gt; wrote:<br></div>"
        "<blockquote>When?</blockquote>",
        "<html><title>T</title><style>p {color: red}</style><!--[if mso]><xml>x</xml><![endif]-->"
        "<p class=MsoNormal>Yes.<o:p></o:p></p><p class=MsoNormal>&nbsp;</p>"
        "<p class=MsoNormal><![if x]>Anna</p>"
        "<hr><div id=divRplyFwdMsg><b>From:</b> Jan<br><b>Sent:</b> today<br><b>Subject:</b> Hi</div>When?",
        '<blockquote type="cite">When?<blockquote>Soon</blockquote>Who?</blockquote>Yes.<blockquote>And?'
        '</blockquote><blockquote style="margin: 0 0 0 40px; border: none">Anna</blockquote>',
        '<p>Yes.</p><p>Anna</p><div class="ydp1yahoo_quoted"><div>\n  On Saturday, 2 January 2027'
        " at 10:15:00 CET, Jan &lt;j@b.org&gt; wrote:\n</div><div><br></div><div>When?</div></div>",
        '<script>alert(1)</script><p>Ye<b>s</b>.<span style="display: none">hidden</span></p>'
        '<img src="x" alt="logo"><a href="http://127.0.0.1:9/">Anna</a><img src="data:image/png;base64,AAAA',
    ],
)
def test_html_gives_what_a_reader_would_see_without_the_history(html):
    assert shown(html, is_html=True) == "Yes.\n\nAnna"


@pytest.mark.parametrize(
    ("text", "saved_in", "charset"),
    [
        ("Příliš žluťoučký", "iso-8859-2", "iso-8859-2"),
        ("„Grüße“ für 5 €", "cp1252", "iso-8859-1"),
        ("こんにちは", "iso-2022-jp", "iso-2022-jp"),
        ("Zażółć gęślą", "utf-8", "us-ascii"),
        ("Zażółć gęślą", "utf-8", "unknown-8bit"),
        ("Zażółć gęślą", "utf-8", "zip"),
    ],
)
def test_any_charset_is_read(text, saved_in, charset):
    assert shown(base64.encodebytes(text.encode(saved_in)), encoding="base64", charset=charset) == text


def test_flowed_lines_are_joined():
    assert shown("One \r\nline.\r\n From me\r\n> a \r\n> quote", format="flowed") == "One line.\nFrom me"
    assert shown("Kinder \r\ngarten", format="flowed", delsp="yes") == "Kindergarten"


def test_controls_go_and_joiners_stay():
    assert shown("a\x1b[2J\x00\u202eb\u2066\tc 👨\u200d👩", charset="utf-8") == "a[2Jb c 👨\u200d👩"


@given(
    st.lists(st.binary(max_size=4) | st.sampled_from([b"<", b"<![", b"<p", b">", b"</", b"&#", b"=", b"\n"])),
    st.booleans(),
    st.sampled_from(["base64", "quoted-printable", "8bit"]),
    st.sampled_from(["utf-8", "utf-7", "utf-16", "idna", "a\0"]),
)
def test_any_bytes_give_text_that_can_be_stored(pieces, is_html, encoding, charset):
    assert b"\0" not in shown(b"".join(pieces), is_html, encoding, charset=charset).encode()


def headers(text):
    return HeaderParser().parsestr(text)


@pytest.mark.parametrize(
    ("text", "sender"),
    [
        ("From: Anna <ANNA@Far.org>", "anna@far.org"),
        ('From: "anna@far.org" <other@evil.org>', "other@evil.org"),
        ("From: Novak, Anna <anna@far.org>", "anna@far.org"),
        ("From: anna@far.org <other@evil.org>", ""),
        ("From: anna@far.org, other@evil.org", ""),
        ("From: anna@far.org\nFrom: other@evil.org", ""),
        ("From: anna@far.org)<other@evil.org>", ""),
        ("Reply-To: anna@far.org", ""),
    ],
)
def test_only_the_one_address_counts(text, sender):
    assert sender_of(headers(text)) == sender


RESULTS = "Authentication-Results: mx.home.org;\n "


@pytest.mark.parametrize(
    ("text", "is_passed_over"),
    [
        ("Subject: spf=fail", False),
        (f"{RESULTS}spf=pass (no dmarc=fail; dkim=fail here); dkim=none; dmarc=none", False),
        (f"{RESULTS}spf=softfail smtp.mailfrom=far.org; dkim=pass header.i=@far.org", False),
        (f"{RESULTS}dkim=fail header.d=list.org; dmarc=pass header.from=far.org", False),
        ("X-Spam-Status: No, score=1\nX-UI-Filterresults: notjunk:1\nReceived-SPF: pass", False),
        (f"{RESULTS}spf=pass smtp.mailfrom=evil.org; DMARC=Fail (p=NONE) header.from=far.org", True),
        (f"{RESULTS}spf=fail smtp.mailfrom=far.org; dkim=pass header.d=far.org.evil.org", True),
        (f'{RESULTS}spf=fail smtp.mailfrom="a; dmarc=pass"@far.org', True),
        (f"{RESULTS}dkim=fail header.d=far.org", True),
        (f"{RESULTS}spf=fail\n{RESULTS}dmarc=pass", True),
        (f"{RESULTS}dmarc=pass\n{RESULTS}dmarc=fail", True),
        ("Authentication-Results: spf=fail (sender IP is 192.0.2.1) smtp.mailfrom=far.org", True),
        (f"Received-SPF: Fail (mailfrom)\n{RESULTS}spf=pass; dmarc=pass", True),
        ("X-Spam-Flag: NO\nX-Spam-Flag: YES", True),
    ],
)
def test_what_the_server_marks_is_passed_over_whatever_the_sender_adds(text, is_passed_over):
    assert is_distrusted(headers(text), [], "anna@far.org") == is_passed_over


def test_junk_and_automatic_replies_are_known():
    assert is_distrusted(headers(""), [b"$Junk"], "anna@far.org")
    assert not is_distrusted(headers(""), [b"$NotJunk"], "anna@far.org")
    assert is_automatic(headers("Auto-Submitted: auto-replied"))
    assert not is_automatic(headers("Auto-Submitted: no"))
