"""A walk past everything that the page can say finds no English, in any other language.

The page, its first answers and the complaints about fields are a real dongle's. The rest is swapped in.
"""

import json
import re

from host_tests.firmware.web.test_dongle_sentences import VALUES, field_names, fixed_parts, samples, sections
from host_tests.firmware.web.test_languages import setting_rows, translations
from host_tests.support import heaps
from host_tests.support.system import ROOT
from p1dongle.sim.install import PASSWORD

LOCALES = {"de": "de-DE", "fr": "fr-BE", "nl": "nl-NL", "no": "nb-NO", "sv": "sv-SE"}
QUARTER, DAY = 900, 86400
MIDNIGHT = 1797289200  # of 15 December 2026 in CET
NOW = MIDNIGHT + DAY // 2
STAMP = "2026-12-15T11:00:00+01:00"

WORD = re.compile(r"(?<!\w)[^\W\d_]{2,}(?!\w)")  # so not L1, ESP32 or 8N1
UNITS = "kw kwh var kvarh va kvah hz gj ms dbm kb eur nok sek kr".split()
NAMES = "wi fi mqtt tls modbus shelly dsmr dlms sml".split()
OWN_DATA = ["xyzzy"]
# What is typed or read as it is: addresses, the settings' keys, and the values that a setting takes.
LITERALS = [r"http://\S+", "simulated-wifi", r"p1dongle-\w+", VALUES["choices"], r"pins\.led"]
LITERAL = re.compile("|".join(LITERALS + [re.escape(row[0]) for row in setting_rows()]))

# Notes each text that is ever in the page, however briefly, and whether it is meant to be translated.
WATCH = """
const SPOKEN = ["aria-label", "placeholder", "title"];
window.texts = new Map();
const note = (text, isCode) => texts.set(text, isCode && texts.get(text) !== false);
function scan(node, parent) {
  const isCode = Boolean((node.closest ? node : parent).closest("code, pre, [translate=no], option[lang]"));
  if (node instanceof Text) return note(node.data, isCode);
  if (!(node instanceof Element) || node.matches("script, style")) return;
  for (const name of SPOKEN) note(node.getAttribute(name) ?? "", isCode);
  for (const child of node.childNodes) scan(child, node);
}
new MutationObserver((changes) => {
  if (typeof translations === "undefined" || !translations) return;
  if (!texts.size) scan(document.documentElement);
  for (const { type, target, addedNodes } of changes) {
    if (type === "childList") for (const node of addedNodes) target.closest && scan(node, target);
    else if (target.isConnected) scan(target, target.parentElement);
  }
}).observe(document, { subtree: true, childList: true, characterData: true, attributeFilter: SPOKEN });

// A hidden page does not poll, so the test can. The page's pauses pass quickly, but not its patience.
Object.defineProperty(document, "hidden", { value: true });
const later = setTimeout;
window.setTimeout = (action, ms) => later(action, ms <= 2000 ? ms / 50 : ms);
"""
# Answers are swapped in the page: through `page.route`, so many calls would cost twice the CPU time.
SWAP = """
window.answers = %s;
const ownFetch = fetch;
window.fetch = async (path, options) => {
  const { pathname, searchParams } = new URL(path, location);
  const name = pathname.replace("/api/", options.method === "GET" ? "" : `${options.method.toLowerCase()}_`);
  if (!answers[name]) return ownFetch(path, options);
  let [status, body, ...headers] = answers[name].length > 1 ? answers[name].shift() : answers[name][0];
  if (!status) throw new TypeError("no answer");
  const isAsked = ([time]) => searchParams.get("from") <= time && time < searchParams.get("to");
  if (body.rows && name !== "registers") body = { ...body, rows: body.rows.filter(isAsked) };
  return new Response(JSON.stringify(body), { status, headers });
};
"""
# So that the test can wait for what a click has begun. Nothing is drawn, because that is most of the cost.
FOLLOW = """() => {
  window.begun = [];
  window.follow = (name) => {
    const own = window[name];
    window[name] = (...values) => begun[begun.push(own(...values)) - 1];
  };
  ["perform", "openView"].forEach(follow);
  window.finish = (action) => new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error(`still busy with ${action}`)), 60000);
    action().then(async () => { while (begun.length) await begun.shift(); }).then(resolve, reject);
  });
  document.body.style.display = "none";
}"""
CALENDAR = """(locale) => ["long", "short"].flatMap((size) => [
  ...[{ month: size }, { month: size, day: "numeric", weekday: size }].flatMap((options) =>
    range(0, 365, 4).map((day) => day * DAY_S * 1000).map(new Intl.DateTimeFormat(locale, options).format)),
  ...["second", "minute", "hour", "day"].flatMap((unit) =>
    [1, 2].map(new Intl.NumberFormat(locale, { style: "unit", unit, unitDisplay: size }).format)),
]).join(" ")"""
ENTER = """for (const [name, value] of Object.entries(%s)) {
  const input = Object.assign($("%s").elements[name], { value });
  input.dispatchEvent(new Event("input", { bubbles: true }));
}"""
NO_ANSWER = 0, None


class InTurn(tuple):
    """Answers to one call. The last one stays."""


def packed(answers):
    """For SWAP. An answer is JSON, or (status, JSON, headers…), or several of those `InTurn`."""
    turns = {name: each if isinstance(each, InTurn) else [each] for name, each in answers.items()}
    return json.dumps(
        {name: [one if isinstance(one, tuple) else (200, one) for one in turns[name]] for name in turns}
    )


def answers_of(dongle, *names):
    """Asked once for all languages, because a simulated dongle's answer costs far more than a swapped one."""
    names = "status", "access", *names
    return {name: json.loads(dongle.get(f"/api/{name}", password=True).text) for name in names}


class Visit:
    """The page in one language. `own` is from `answers_of`."""

    def __init__(self, browse, dongle, language, own):
        self.language, self.questions, self.agrees = language, [], False
        self.own, self.pending = own, {}
        self.status, self.access = own["status"], own["access"]
        self.page = browse("about:blank", locale=LOCALES[language])
        self.page.add_init_script(WATCH + SWAP % packed(own))
        self.page.on("dialog", self._reply)
        self.page.goto(dongle.url)
        self.page.locator("#view-live").wait_for()
        self.page.evaluate(FOLLOW)

    def _reply(self, dialog):
        self.questions.append(dialog.message)
        dialog.accept() if self.agrees else dialog.dismiss()

    def swap(self, **answers):
        """By call, such as `status` or `put_settings`, from the next script on."""
        self.pending |= answers

    def run(self, script, **answers):
        swapped, self.pending = packed(self.pending | answers), {}
        self.page.evaluate(f"Object.assign(answers, {swapped}); finish(async () => {{ {script}; }})")

    def poll(self, turn=0, **answers):
        """Turn 0 asks for everything, and turn 5 leaves out today's use and S1."""
        self.run(f"polls = {turn}; await poll()", **answers)

    def open(self, place, **answers):
        self.run(f"history.replaceState(null, '', '#{place}'); await refreshAccess(); openView()", **answers)

    def click(self, selector, **answers):
        self.run(f"$({selector!r}).click()", **answers)

    def submit(self, form, values=None, **answers):
        enter = ENTER % (json.dumps(values or {}), form)
        self.run(f"{enter} $({form!r}).dispatchEvent(new Event('submit'))", **answers)

    def upload(self, form, code, body, **answers):
        """An upload is no `fetch`."""
        self.page.route(f"**/api/{form[1:]}", lambda route: route.fulfill(status=code, json=body), times=1)
        self.page.set_input_files(f"{form} input", {"name": "x", "mimeType": "text/plain", "buffer": b"x"})
        self.submit(form, **answers)

    def tabulate(self):
        self.run(
            "charts.forEach(({ table }, one) => { table.open = true; tabulate(one); table.open = false })"
        )

    def draw(self):
        """A chart has its legend and its axes only once it has a size."""
        paint = "charts.forEach((_, figure) => paint(figure))"
        self.run(f"const style = document.body.style; style.display = ''; {paint}; style.display = 'none'")

    def _texts(self):
        return dict(json.loads(self.page.evaluate("JSON.stringify([...texts])")))

    def english(self):
        """The texts that hold some, each with the English that it holds."""
        texts = [text for text, is_code in self._texts().items() if not is_code]
        calendar = self.page.evaluate(CALENDAR, LOCALES[self.language])
        return english_in(texts + self.questions, translations(self.language), calendar)

    def unseen(self):
        """The page's phrases that this visit has not come across."""
        texts = [text.lower() for text in [*self._texts(), *self.questions] if WORD.search(text)]
        seen = "\n".join(texts)
        return [key for key, text in sections(self.language)["page"].items() if not holds(seen, text)]


def holds(text, phrase):
    """The phrase's fixed parts are in this lower-case text, in their order."""
    at = 0
    for part in fixed_parts(phrase.lower()):
        at = text.find(part, at)
        if at < 0:
            return False
        at += len(part)
    return True


def words(text):
    return set(WORD.findall(text.lower()))


def english_in(texts, table, calendar):
    own = " ".join(part for text in table.values() for part in fixed_parts(text))
    known = words(own) | words(calendar) | {*UNITS, *NAMES, *OWN_DATA}
    # A translation may quote an English word, so the keys themselves are looked for as well.
    keys = table.keys() - table.values()
    everything = "\n".join(texts).lower()
    suspects = [key for key in keys if len(key.split()) >= 3 and holds(everything, key)]
    found = {}
    for text in texts:
        english = (words(LITERAL.sub(" ", text)) - known) | (keys & {text.strip()})
        english |= {key for key in suspects if holds(text.lower(), key)}
        if english:
            found[text] = sorted(english)
    return found


def sentence(start):
    """One that the dongle really sends."""
    return next(sample for sample in samples() if sample.startswith(start))


def table_of(times, **values):
    """As /api/days and /api/quarters answer. SWAP picks the rows that are asked for."""
    return {"fields": ["time", *values], "rows": [[time, *values.values()] for time in times]}


USE = dict.fromkeys(["import_wh", "export_wh", "gas_l", "water_l", "heat_mj", "slave_wh", "peak_w"], 100)
CLOCK = {"zone": "CET", "now": NOW, "until": MIDNIGHT, "open_day": MIDNIGHT}
DAYS = range(MIDNIGHT - 60 * DAY, MIDNIGHT, DAY)
RECORDED = {
    "days": CLOCK | table_of(DAYS, **USE, base_w=80, quarters=90, estimated_hours=1),
    "quarters": table_of(range(MIDNIGHT - DAY, NOW, QUARTER), **USE, estimated=1),
    "prices": {"start": MIDNIGHT, "step": QUARTER, "currency": "EUR", "per_kwh": [0.1] * 96},
}
NOTHING_RECORDED = {
    "days": CLOCK | {"fields": [], "rows": []},
    "quarters": {"fields": [], "rows": []},
    "prices": {"start": 0, "step": QUARTER, "currency": None, "per_kwh": []},
    "contracts": {"contracts": []},
}
PRICES = dict.fromkeys(["gas", "water", "heat", "slave", "daily"], "1.5")
MARGINS = {f"{way}_{term}": "1.1" for way in ("import", "export") for term in ("factor", "addition")}
# Between them, December's days lack everything that a cost can lack.
CONTRACTS = [
    {"from": "2026-12-03", "kind": "fixed", "currency": "NOK"},
    {"from": "2026-12-05", "kind": "fixed", "currency": "EUR", "import": "0.3", "import_t2": "0.2"},
    {"from": "2026-12-07", "kind": "hourly", "currency": "EUR"},
    {"from": "2026-12-09", "kind": "dynamic", "currency": "EUR"} | MARGINS | PRICES,
]
CAPACITY = {
    "region": "flanders",
    "period_s": 900,
    "elapsed_s": 300,
    "peak_timestamp": STAMP,
    "peaks": [{"period": "2026-11", "power_w": 3000}],
} | dict.fromkeys(["limit_w", "headroom_w", "average_w", "forecast_w", "peak_w", "billing_w"], 2500)
NORWAY = {"region": "norway", "step": 2, "step_from_w": 2000, "step_to_w": 5000}
NORWAY["peaks"] = [{"period": "2026-12-14", "power_w": 3000}]


def every_field():
    """A reading with all that a meter can send, and a value of the right kind for each."""
    reading = {name: STAMP if name.endswith("timestamp") else 1 for name in field_names()}
    return reading | {
        "protocol": "dsmr",
        "checked": False,
        "time_source": "network",
        "power_factor": 0.987,
        "power_failure_log": [{"timestamp": STAMP, "duration_s": 10**power} for power in range(7)],
        "peak_demand_history": [{"period_end": STAMP, "timestamp": STAMP, "peak_demand_import_w": 1}],
        "water_2_m3": 1,
        "energy_import_t1_kwh": 1,
        "energy_import_t2_kwh": 1,
        "text_message": "xyzzy",
        "voltage_l1_v": 260,
        "current_l1_a": 25,
        "fuse_threshold_l1_a": 25,
    }


def troubled(status):
    """Statuses that have every trouble between them."""
    meter, wifi = status["meter"], status["wifi"]
    deaf = meter | {"hint": sentence("no bytes: is"), "messages": 0}
    parts = re.findall(r'@part\("(\w+)"', (ROOT / "firmware/runtime/parts.py").read_text())
    changes = [
        {
            "meter": deaf,
            "reading_age_s": None,
            "mqtt": {"connected": False, "problem": sentence("Nothing listens")},
            "journal": {"backlog": 9, "lasts_s": 5 * DAY, "dropped": 3, "problem": "the flash is full"},
            "homeassistant": {"topics": ["xyzzy/#", "xyzzy/1"]},
            "guard": {"holding": ["energy_import_t1_kwh", "water_2_m3"]},
            "s1": {"hint": sentence("bytes but no frame")},
            "left_out": dict.fromkeys(parts, 1),
            "failures": dict.fromkeys(parts, [1, sentence("left out")]),
            "memory": status["memory"] | {"problem": sentence("The network has run out")},
            "modem": {"state": "waiting", "problem": sentence("The SIM wants")},
            "wifi": {"problem": sentence("The Wi-Fi signal")},
            "power_mode": "saving",
            "clock": None,
            "update": sentence("rolled back"),
        },
        {
            "meter": deaf | {"undecrypted": 1},
            "reading_age_s": 40,
            "mqtt": {"connected": False},
            "journal": {"backlog": 9, "lasts_s": 0},
            "modem": {"state": "registering"},
            "wifi": wifi | {"signal_dbm": -70, "address_problem": sentence("Another device")},
            "clock": "kept",
            "update": "on trial",
        },
        {
            "meter": deaf | {"messages": 5, "quiet_s": 4000},
            "reading_age_s": 4000,
            "mqtt": {"connected": True, "denied": True, "problem": sentence("The broker takes")},
            "clock": "meter",
        },
        {"mqtt": {"connected": True}, "resets": samples()},
        {"mqtt": {"connected": False}, "clock": "network"},
    ]
    return [status | change for change in changes]


def walk_live(visit):
    visit.run("$('#fields').open = true")
    visit.poll()
    visit.draw()
    visit.swap(capacity=CAPACITY, **NOTHING_RECORDED)
    s1 = visit.own["s1"]
    events = [
        {"type": "dip", "phase": "l1", "timestamp": STAMP, "voltage_v": 190, "duration_ms": 40},
        {"type": "swell", "phase": "l2", "at_s": 4000, "voltage_v": 260, "duration_ms": 40},
        {"type": "step", "at_s": 1, "power_w": 2000},
    ]
    visit.poll(reading={"protocol": "dlms", "power_w": 0, "checked": True}, s1=s1 | {"events": events})
    visit.poll(5)  # now it knows that today has no use yet
    visit.poll(reading=every_field(), s1=s1 | {"events": []}, **RECORDED)
    label = translations(visit.language)["Power factor"]
    for card in "#fields", "#waveform":
        assert re.fullmatch(
            r"\d,\d+", visit.page.locator(f'{card} dt:text-is("{label}") + dd').text_content()
        )
    for state in 0, 2:
        switches = dict.fromkeys(["breaker_state", "gas_valve_state", "water_2_valve_state"], state)
        visit.poll(5, reading=switches | {"power_w": -100})
    for contracts in CONTRACTS, CONTRACTS[:3]:
        visit.run("await showToday()", contracts={"contracts": contracts})
    visit.tabulate()
    visit.run("await showToday()", contracts={"contracts": CONTRACTS}, prices=NOTHING_RECORDED["prices"])

    visit.swap(reading={"power_w": 100})
    without_limit = {name: value for name, value in CAPACITY.items() if name != "limit_w"}
    for change in (
        {"headroom_w": 0},
        {"partial": True},
        {"partial": True, "warning": True},
        {"elapsed_s": 890},
        {"warning": True},
        {"headroom_w": 99000},
        {"month_partial": True},
        NORWAY,
    ):
        visit.poll(5, capacity=CAPACITY | change)
    visit.draw()
    visit.poll(5, capacity=without_limit | NORWAY)
    for status in troubled(visit.status)[:3]:
        visit.poll(5, status=status, reading=(200, {"power_w": 100}, ("Age", "4000")))
    visit.swap(status=visit.status, reading={"power_w": 100})


def walk_history(visit):
    def registers(late):
        fields = ["time", "read_at", "energy_import_t1_kwh", "gas_m3", "slave_kwh"]
        return {"fields": fields, "rows": [[MIDNIGHT, MIDNIGHT + late, 1, 1, 1]]}

    visit.open("history", days=(503, {"error": "short of memory"}))
    visit.open("history", registers={"fields": [], "rows": []}, **NOTHING_RECORDED)
    visit.open("history/day/2026-11-01", registers=registers(4000), **RECORDED)
    visit.swap(registers=registers(0), contracts={"contracts": CONTRACTS})
    for period in "day", "week", "month", "year":
        visit.run(f"await choosePeriod('{period}', 0)")
        visit.tabulate()
    visit.draw()


def walk_diagnostics(visit):
    visit.open("diagnostics")
    visit.run("showRaw(new Uint8Array())")
    for status in visit.status, *troubled(visit.status):
        visit.poll(status=status, raw="")
    for copies in "true", "false":
        visit.run(f"document.execCommand = () => {copies}")
        visit.submit("#report")
    visit.swap(status=visit.status)


def walk_sign_in(visit):
    def wait_for_state(english):
        visit.page.locator("#state", has_text=translations(visit.language)[english]).wait_for(
            state="attached"
        )

    visit.run("polls = -1", access=NO_ANSWER)
    wait_for_state("No connection")
    visit.run("", access=visit.access | {"guarded": True})
    wait_for_state("Locked")
    visit.open("settings", access=visit.access)
    visit.submit("#sign-in", {"sign-in-password": "xyzzy"}, settings=(401, {"error": "wrong password"}))
    visit.submit("#sign-in", {"sign-in-password": PASSWORD}, settings=visit.own["settings"])


def walk_contracts(visit):
    for reading in {"emucs_version": 1}, {"dsmr_version": 1, "energy_import_t2_kwh": 1}:
        visit.poll(1, reading=reading)
        visit.click("#contracts dd button")
    visit.click("#contracts dd button + button")
    visit.run("await addContract()")
    for kind in "hourly", "dynamic", "fixed":
        visit.run(ENTER % ({"kind": kind}, "#settings"))
    visit.submit("#settings", {"from": CONTRACTS[0]["from"]})
    visit.submit("#settings", {"from": "2026-12-20", "import": "30"})
    visit.submit("#settings", {"import": "xyzzy", "currency": "1"})
    visit.run("editContract(contractForm.contracts[0])")
    visit.submit("#settings", {"import": "0,3", "mqtt.port": "0"}, put_contracts={})
    visit.run("mayLeave(); const unlock = lock($('#settings'), $('#add-contract')); mayLeave(); unlock()")


def walk_settings(visit):
    def save(values, **answers):
        visit.run("markStored($('#groups')); await showSettings()")
        visit.submit("#settings", values, **answers)

    visit.run("follow('reportSaved'); fill($('#contract-editor'))")
    visit.swap(settings=visit.own["settings"] | {"admin.hostname": "127.0.0.1"})
    save({"admin.password": "xyzzy"})
    save({"admin.hostname": ""})
    save({"wifi.ssid": ""})
    visit.submit("#settings", {"modem.apn": "xyzzy"})
    typed = [key for key, _, kind, *_ in setting_rows() if kind not in ("bool", "choice", "secret", "text")]
    save({key: "#" for key in typed if not key.startswith("admin.")})
    assert visit.page.locator("#settings .error").count() > 20
    save({"mqtt.host": "xyzzy"}, put_settings=NO_ANSWER)
    for problem in "", sentence("The broker refuses"):
        visit.click("#groups .actions button", post_broker={"problem": problem})

    status = visit.status
    quiet = status | {"meter": {}, "mqtt": {}, "modem": {"state": "dialling"}}
    well = status | {"mqtt": {"connected": True}, "modem": {"state": "idle"}}
    changes = {"meter.ct_ratio": "2", "mqtt.user": "xyzzy", "modem.apn": "xyzzy", "network.dns": "1"}
    visit.run("await showSettings(); $('[name=\"s1.enabled\"]').click()")
    visit.submit("#settings", changes, put_settings={}, status=InTurn([quiet, *troubled(status)[:2], well]))
    visit.swap(status=status)


def walk_upkeep(visit):
    def restarts(*updates):
        changes = [{"boot": boot, "update": update} for boot, update in enumerate(updates)]
        return InTurn(visit.status | change for change in changes)

    visit.upload("#update", 400, {"error": sentence("this is not a bundle")})
    visit.upload("#update", 200, {}, status=restarts(*["on trial"] * 3, sentence("rolled back")))
    visit.run("tabStorage().setItem('updated', 'yes'); await showUpdate()", status=visit.status)
    restored = {"secrets": ["mqtt.password"], "left_out": {"raw.port": sentence("the page has this port")}}
    visit.upload("#restore", 200, restored, status=restarts(*["installed"] * 3))
    visit.run("HTMLAnchorElement.prototype.click = () => {}", status=visit.status, backup="")
    visit.submit("#backup")
    visit.agrees = True
    visit.submit("#journal", journal={"bytes": 4096}, delete_journal={})
    run_out_of_patience(visit, "#restart", post_restart={})


def walk_scripts(visit):
    stopped = {"state": "off", "problem": sentence("it took too much")}
    visit.open("scripts")
    for report in {"state": "running", "problem": ""}, stopped:
        visit.swap(status=visit.status | {"scripts": {"xyzzy": report}}, **{"put_scripts/xyzzy": {}})
        visit.poll(5)
        visit.run("scriptForm.opened = ''")
        visit.submit("#script", {"name": "xyzzy"})
    visit.submit("#script", {"name": "#"})
    visit.click("#script-list button + button", **{"delete_scripts/xyzzy": {}})
    visit.run("markStored($('#script'))", status=visit.status)


def run_out_of_patience(visit, form, values=None, **answers):
    visit.run("window.trueNow = Date.now; let ahead = 0; Date.now = () => trueNow() + (ahead += 1e6)")
    visit.submit(form, values, **answers)
    visit.run("Date.now = trueNow")


def walk_held(visit):
    values = {"energy_import_t1_kwh": [1000, 9000], "gas_m3": [1000, 0]}
    visit.open("held", status=visit.status | {"guard": {"values": values}})
    visit.click("#held button")  # the real dongle holds none back, so it refuses
    visit.open("held", status=visit.status)


def walk_setup(visit):
    wifi = visit.own["wifi"]
    visit.open("setup", access=visit.access | {"password_set": False, "portal": True})
    visit.poll(5, status=troubled(visit.status)[0])
    visit.poll(5, status=visit.status, reading={"power_w": 100})
    visit.submit("#setup-password", {"new-password": "x", "again": "y"})
    visit.submit("#setup-password", {"again": "x"})
    networks = [{"ssid": "xyzzy", "signal_dbm": dbm, "open": True} for dbm in (-50, -70, -90)]
    for answer in [], (409, {"error": "still trying a network"}), networks:
        visit.open("setup/wifi", access=visit.access, wifi=wifi, networks=answer)
    failed = wifi | {"trial_problem": sentence("The Wi-Fi password")}
    visit.submit("#setup-wifi", {"wifi.ssid": "xyzzy"}, post_wifi={}, wifi=failed)
    run_out_of_patience(visit, "#setup-wifi")
    visit.submit("#setup-wifi", wifi=wifi, status=InTurn([visit.status, visit.status | {"boot": 0}]))
    visit.submit("#setup-wifi", status=visit.status)


WALKS = [
    *(walk_live, walk_history, walk_diagnostics, walk_sign_in),
    *(walk_contracts, walk_settings, walk_upkeep, walk_scripts, walk_held, walk_setup),
]


def test_no_english_is_left_and_every_phrase_is_reached(online, browse):
    settings = {"s1.enabled": True, "capacity.region": "flanders", "mqtt.password": "xyzzy"}
    one = online(speed=1, meter="s1", heap=heaps.EVERYTHING, settings=settings)
    one.wait_for(lambda: one.get_json("/api/status").get("s1", {}).get("readings"), "an S1 reading")
    own = answers_of(one, "reading", "capacity", "s1", "wifi", "settings", "form", "journal")
    one.set_meter(None)  # S1 is costly to simulate
    english, unseen = {}, {}
    for language in LOCALES:
        visit = Visit(browse, one, language, own)
        for walk in WALKS:
            walk(visit)
        english |= visit.english()
        unseen |= dict.fromkeys(visit.unseen())
        visit.page.close()
    faults = [f"English {found} in: {text}" for text, found in english.items()]
    faults += [f"no walk provokes: {phrase}" for phrase in unseen]
    assert not faults, "\n".join(faults)


def test_a_translation_that_the_page_lacks_is_noticed(online, browse):
    one = online(speed=1, meter=None)
    visit = Visit(browse, one, "nl", answers_of(one))
    assert visit.english() == {} and "Copied." in visit.unseen()
    visit.run("for (const text of ['Copied.', 'Current']) translations.delete(phraseKey(text))")
    visit.run("say($('#state'), t('Copied.')); $('nav').title = t('Current'); confirm('No meter yet?')")
    assert visit.english() == {
        "Copied.": ["Copied.", "copied"],
        "Current": ["Current"],  # a word that a Dutch sentence quotes
        "No meter yet?": ["No meter yet", "no", "yet"],
    }
