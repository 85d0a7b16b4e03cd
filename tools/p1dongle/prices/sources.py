"""The services that publish day-ahead prices: how to ask each, how often, and whom to credit."""

import http.client
import json
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from importlib import metadata
from typing import Any

from p1dongle.errors import UserError
from p1dongle.prices import market
from p1dongle.prices.market import Prices

ANSWER_S = 30
LONGEST_ANSWER = 1 << 20
LONGEST_RETRY_AFTER_S = 6 * 3600

# By country: the site, its currency, and how many zones there are.
NORDIC_SITES = {
    "NO": ("www.hvakosterstrommen.no", "NOK", 5),
    "SE": ("www.elprisetjustnu.se", "SEK", 4),
    "DK": ("www.elprisenligenu.dk", "DKK", 2),
}
NORDIC_ZONES = [f"{land}{n + 1}" for land, (_, _, count) in NORDIC_SITES.items() for n in range(count)]
OTHER_NAMES = {"DE": "DE-LU", "LU": "DE-LU"}


class NoPrices(Exception):
    """The source gave none this time. The message says why."""


class NotYet(NoPrices):
    """The source answers, but has nothing for that day."""


class Source:
    site: str
    currency: str
    credit: str
    pause_s: float  # between two requests

    def __init__(self, zone: str, url: str | None) -> None:
        self.zone = zone
        self._url = (url or f"https://{self.site}").rstrip("/")
        self._allowed_at = 0.0

    def fetch(self, days: list[date]) -> Iterator[Prices]:
        """What it has for these days, an answer at a time. Raises NoPrices where it cannot go on."""
        raise NotImplementedError

    def _parse(self, answer: Any) -> Iterator[tuple[int, Decimal | None]]:
        raise NotImplementedError

    def _ask(self, path: str) -> Prices:
        text = self._download(path)
        try:
            return market.by_quarter(self._parse(json.loads(text, parse_float=Decimal)))
        except json.JSONDecodeError:
            cause = "it is not JSON"
        except KeyError as error:
            cause = f"it lacks {error}"
        except ValueError as error:
            cause = str(error)
        except (TypeError, AttributeError, ArithmeticError, OSError, RecursionError):
            cause = "it has another shape"
        raise NoPrices(f"the answer of {self.site} cannot be used: {cause}")

    def _download(self, path: str) -> bytes:
        time.sleep(max(0, self._allowed_at - time.time()))
        agent = {"User-Agent": f"p1dongle/{metadata.version('p1dongle')}"}
        pause = self.pause_s
        try:
            request = urllib.request.Request(self._url + path, headers=agent)
            with urllib.request.urlopen(request, timeout=ANSWER_S) as answer:
                text: bytes = answer.read(LONGEST_ANSWER + 1)
        except urllib.error.HTTPError as error:
            error.close()
            asked = error.headers.get("Retry-After", "")
            if asked.isdecimal():
                pause = max(pause, min(int(asked), LONGEST_RETRY_AFTER_S))
            raise self._refusal(error.code) from None
        except (OSError, http.client.HTTPException) as error:
            raise NoPrices(f"no answer from {self.site} ({getattr(error, 'reason', error)})") from None
        finally:
            self._allowed_at = time.time() + pause
        if len(text) > LONGEST_ANSWER:
            raise NoPrices(f"the answer of {self.site} is longer than {LONGEST_ANSWER >> 20} MB")
        return text

    def _refusal(self, status: int) -> NoPrices:
        if status == 404:
            return NotYet(f"{self.site} does not have them yet")
        if status == 429:
            return NoPrices(f"{self.site} has had too many requests from this address; wait a minute")
        if status in (400, 422):
            return NoPrices(
                f"{self.site} refuses the request (HTTP {status}); is {self.zone} a bidding zone?"
            )
        return NoPrices(f"{self.site} answers with HTTP {status}")


class EnergyCharts(Source):
    """Most European zones, any span of days in one request."""

    site = "api.energy-charts.info"
    currency = "EUR"
    credit = "Energy-Charts (Fraunhofer ISE), energy-charts.info"
    pause_s = 31  # it allows two requests a minute

    def fetch(self, days: list[date]) -> Iterator[Prices]:
        # From a day earlier, for the hour by which a zone's own day may differ from the market's.
        yield self._ask(f"/price?bzn={self.zone}&start={days[0] - market.DAY}&end={days[-1]}")

    def _parse(self, answer: Any) -> Iterator[tuple[int, Decimal | None]]:
        if answer["unit"].replace(" ", "") != "EUR/MWh":
            raise ValueError("its unit is not EUR / MWh")
        if len(answer["unix_seconds"]) != len(answer["price"]):
            raise ValueError("it has more times than prices, or fewer")
        terms = "".join(filter(str.isprintable, str(answer.get("license_info", ""))))
        self.credit = f"{EnergyCharts.credit}. {terms}".strip()
        if answer.get("deprecated"):
            self.credit += " (The service marks this request as deprecated; look for a newer p1dongle.)"
        for start, price in zip(answer["unix_seconds"], answer["price"], strict=True):
            yield int(_number(start)), None if price is None else _number(price) / 1000


class Nordic(Source):
    """Norway, Sweden and Denmark in their own currencies, a file for each day."""

    pause_s = 2

    def __init__(self, zone: str, url: str | None, currency: str | None) -> None:
        self.site, own, _ = NORDIC_SITES[zone[:2]]
        self.currency = currency or own
        if self.currency not in (own, "EUR"):
            raise UserError(f"{self.site} has prices in {own} and EUR, not in {self.currency}")
        self.credit = self.site.removeprefix("www.")
        super().__init__(zone, url)

    def fetch(self, days: list[date]) -> Iterator[Prices]:
        problem = None
        for day in days:
            try:
                yield self._ask(f"/api/v1/prices/{day:%Y/%m-%d}_{self.zone}.json")
            except NotYet as error:
                problem = error  # one missing file says nothing about the next
        if problem:
            raise problem

    def _parse(self, answer: Any) -> Iterator[tuple[int, Decimal | None]]:
        for entry in answer:
            # `time_end` is wrong once a year, when the clocks go back.
            start = datetime.fromisoformat(entry["time_start"])
            if start.tzinfo is None:
                raise ValueError("a time lacks its zone")
            price = entry[f"{self.currency}_per_kWh"]
            yield int(start.timestamp()), None if price is None else _number(price)


def _number(value: object) -> Decimal:
    if type(value) not in (int, Decimal):
        raise ValueError("it holds something else where a number belongs")
    return Decimal(str(value))


def choose(zone: str, name: str | None, currency: str | None, url: str | None) -> Source:
    """The Nordic zones have their own source, unless another is named."""
    zone = zone.strip()
    zone = OTHER_NAMES.get(zone.upper(), zone if zone.startswith("IT-") else zone.upper())  # IT-North
    if zone in NORDIC_SITES:
        zones = ", ".join(known for known in NORDIC_ZONES if known.startswith(zone))
        raise UserError(f"{zone} has several bidding zones; choose from {zones}")
    if not (zone.isascii() and zone[:2].isalpha() and zone.replace("-", "").isalnum()):
        raise UserError(
            "ZONE is a bidding zone, such as NL, BE, DE-LU, NO1 or SE3; the dongles come after it"
        )
    if name == "nordic" or (name is None and zone in NORDIC_ZONES):
        if zone not in NORDIC_ZONES:
            raise UserError(f"the nordic source has only {', '.join(NORDIC_ZONES)}")
        return Nordic(zone, url, currency)
    if currency not in (None, EnergyCharts.currency):
        raise UserError(f"Energy-Charts has prices in EUR only, not in {currency}")
    return EnergyCharts(zone, url)
